#include "runtime/newton/newton_system.hpp"
#include "tests/runtime/newton/differences.hpp"

namespace dcmc::tests {
namespace {

using runtime::NewtonSystem;
using runtime::Precision;

/// Solves (H + shift I) x = b for a random b. It returns the residual by finite differences, over |H x|, if S has a
/// Hessian.
std::optional<double> error_of_solve(NewtonSystem& system, SmoothedSurrogate& surrogate, Random& random) {
    const Vector right = normal_vector(random, surrogate.problem().size());
    const std::optional<Vector> typical = surrogate.hessian_times(right);
    if (!typical) {
        return std::nullopt;
    }
    // A shift of the size of H keeps the errors of the matrix and of the solution alike.
    const double shift = typical->norm() / right.norm();
    REQUIRE(system.set_shift(shift));
    const Vector x = system.solve(right, 1e-12);
    const std::optional<Vector> product = surrogate.hessian_times(x);
    return product ? std::optional((*product + shift * x - right).norm() / product->norm()) : std::nullopt;
}

void check_random_graphs(std::unique_ptr<NewtonSystem> (*make)(const runtime::Problem&), Precision precision,
                         Index most_rows, bool lifted = false) {
    Random random(3);
    constexpr int trials = 80;
    int compared = 0;
    for (int trial = 0; trial < trials; ++trial) {
        RandomShape shape = shape_of_trial(trial);
        shape.rows = std::min(shape.rows, most_rows);
        const std::string model = random_model(random, shape, trial % 3 > 0);
        INFO(model);
        SmoothedSurrogate surrogate(program_of(model, random_table(random, shape)), random, 1, lifted);
        const auto system = make(surrogate.problem());
        runtime::Expansion expansion = surrogate.expansion();
        system->pull(expansion, precision);
        system->pull(expansion, precision); // Nothing may be left of the first.
        if (const std::optional<double> error = error_of_solve(*system, surrogate, random)) {
            CHECK(*error <= allowed_error(precision));
            ++compared;
        }
    }
    CHECK(compared >= 0.9 * trials);
}

/// Passes a Hessian on, with each term of rank one put through `spoil`.
class Spoilt final : public runtime::HessianSource, runtime::HessianCollector, runtime::TermCollector {
public:
    using Spoil = std::function<void(runtime::RankOne& rank_one, Index& first_row)>;

    Spoilt(HessianSource& source, Spoil spoil) : source_(&source), spoil_(std::move(spoil)) {}

private:
    void emit(HessianCollector& collector) override {
        collector_ = &collector;
        source_->emit(*this);
    }

    TermCollector& collector_of(int term) override {
        term_ = &collector_->collector_of(term);
        return *this;
    }

    void add(const runtime::RankOne& rank_one, Index first_row, int thread) override {
        runtime::RankOne spoilt = rank_one;
        spoil_(spoilt, first_row);
        term_->add(spoilt, first_row, thread);
    }

    void add_outer(const Vector& v) override { collector_->add_outer(v); }
    void add_diagonal(Index coordinate, double value) override { collector_->add_diagonal(coordinate, value); }
    int begin(int threads) override { return term_->begin(threads); }
    void begin_chunk(Index chunk, int thread) override { term_->begin_chunk(chunk, thread); }
    void end_chunk(int thread) override { term_->end_chunk(thread); }
    void end() override { term_->end(); }

    HessianSource* source_;
    Spoil spoil_;
    HessianCollector* collector_ = nullptr;
    TermCollector* term_ = nullptr;
};

/// (t + b)^2 + (t - b)^2 - b^2 in the first row of a term whose two forms are t and b. The negative part is short, and
/// only the long parts outweigh it.
class CancellingRow final : public runtime::HessianSource {
public:
    explicit CancellingRow(const runtime::ScaledTerm& term) : long_form_(term.map_of(0).is_ones() ? 1 : 0) {}

private:
    void emit(runtime::HessianCollector& collector) override {
        runtime::TermCollector& term = collector.collector_of(0);
        term.begin(1);
        term.begin_chunk(0, 0);
        const std::array forms{0, 1};
        const double root = 1;
        for (const double long_slope : {1.0, -1.0, 0.0}) {
            std::array slopes{1.0, 1.0};
            slopes[long_form_] = long_slope;
            term.add({.lanes = 1,
                      .sign = long_slope == 0 ? -1.0 : 1.0,
                      .root = &root,
                      .forms = forms,
                      .slopes = {slopes.data(), 1}},
                     0, 0);
        }
        term.end_chunk(0);
        term.end();
    }

    int long_form_;
};

/// For the loss r^2, the Gauss-Newton matrix is 2 sum_i w_i r_i' r_i'^T. These are the r_i' . x by finite differences.
Vector residual_slopes(runtime::Evaluator& objective, const runtime::ScaledTerm& term, const runtime::Pass& pass,
                       const Vector& point, const Vector& x) {
    constexpr double step = 3e-3; // Soft kinks are evaluated in single precision.
    Vector slopes = Vector::Zero(term.rows());
    for (const double side : {-step, step}) {
        objective.visit(point + side * x, pass, false, [&](int, Index first, const runtime::BlockInterpreter& block) {
            const double* residuals = block.value(block.plan().circuit.back().arguments[0]);
            slopes.segment(first, block.lanes()) += Eigen::Map<const Vector>(residuals, block.lanes()) / (2 * side);
        });
    }
    return slopes;
}

} // namespace

TEST_SUITE("newton") {

    TEST_CASE("on random graphs, the dense system solves with the Hessian by finite differences") {
        check_random_graphs(runtime::dense_system, Precision::Double, 300);
        check_random_graphs(runtime::dense_system, Precision::Single, 300);
    }

    TEST_CASE("on random graphs, the paper's auxiliary variables have their share of that Hessian") {
        check_random_graphs(runtime::dense_system, Precision::Double, 300, true);
    }

    TEST_CASE("on random graphs, the low-rank system solves with the Hessian by finite differences") {
        check_random_graphs(runtime::low_rank_system, Precision::Double, 9);
    }

    TEST_CASE("the low-rank system takes a row whose terms are long and short, positive and negative") {
        Random random(4);
        const RandomShape shape{6, 70, 2};
        SmoothedSurrogate surrogate(program_of(random_declarations(shape) + "param b\nloss = norm2([t[1] + 9, b + 30])",
                                               random_table(random, shape)),
                                    random);
        const auto system = runtime::low_rank_system(surrogate.problem());
        runtime::Expansion expansion = surrogate.expansion();
        system->pull(expansion, Precision::Double);
        CHECK(error_of_solve(*system, surrogate, random).value_or(1) <= allowed_error(Precision::Double));
    }

    TEST_CASE("the low-rank system agrees with the dense where only long terms outweigh a short negative one") {
        Random random(9);
        const RandomShape shape{6, 70, 1};
        const runtime::Program program =
            program_of(random_declarations(shape) + "param b\nloss = norm2([t[1], b])", random_table(random, shape));
        const runtime::Problem problem = runtime::scale(program);
        REQUIRE(problem.terms[0].forms.size() == 2);
        CancellingRow source(problem.terms[0]);
        const Vector right = normal_vector(random, problem.size());
        std::vector<Vector> solutions;
        for (const auto make : {runtime::dense_system, runtime::low_rank_system}) {
            const auto system = make(problem);
            system->pull(source, Precision::Double);
            REQUIRE(system->set_shift(1e-3));
            solutions.push_back(system->solve(right, 0));
        }
        CHECK((solutions[1] - solutions[0]).norm() <= 1e-8 * solutions[0].norm());
    }

    TEST_CASE("rows in several chunks give that Hessian too, with the same bits on any number of threads") {
        std::vector<Vector> solutions;
        for (const int threads : {1, 3}) {
            Random random(5);
            const RandomShape shape{12'500, 2, 2};
            SmoothedSurrogate surrogate(program_of(random_model(random, shape, true), random_table(random, shape)),
                                        random, threads);
            REQUIRE(std::ranges::count(surrogate.problem().terms, 3, &runtime::ScaledTerm::chunks) > 0);
            const auto system = runtime::dense_system(surrogate.problem());
            runtime::Expansion expansion = surrogate.expansion();
            system->pull(expansion, Precision::Double);
            CHECK(error_of_solve(*system, surrogate, random).value_or(1) <= allowed_error(Precision::Double));
            solutions.push_back(system->solve(expansion.gradient(), 0));
        }
        CHECK((solutions[0] == solutions[1]));
    }

    TEST_CASE("on random graphs, the search's matrix is Gauss-Newton's by finite differences") {
        Random random(6);
        const runtime::Pass pass{.smoothing = runtime::Smoothing::Soft, .sigma = 2};
        for (int trial = 0; trial < 40; ++trial) {
            const RandomShape shape = shape_of_trial(trial);
            const std::string model = random_declarations(shape) + "loss = square(u - max(t) - " +
                                      random_row_expression(random, shape, 1 + trial % 3) + ")";
            INFO(model);
            const runtime::Program program = program_of(model, random_table(random, shape));
            const runtime::Problem problem = runtime::scale(program);
            const runtime::ScaledTerm& term = problem.terms[0];
            REQUIRE(term.plan.circuit.back().atom == &runtime::atoms::power());
            runtime::Evaluator objective(problem, 1);
            const Vector point = problem.spread.cwiseProduct(normal_vector(random, problem.size())) / 2;
            runtime::Expansion expansion(objective, point, pass);
            const auto system = runtime::dense_system(problem);
            system->pull(expansion, Precision::Single);

            // With (H + I) x = b, x.H x = x.b - x.x.
            REQUIRE(system->set_shift(1));
            const Vector right = normal_vector(random, problem.size());
            const Vector x = system->solve(right, 0);
            const double length = x.cwiseQuotient(problem.spread).norm() / std::sqrt(problem.size());
            const Vector slopes = length * residual_slopes(objective, term, pass, point, x / length);
            CHECK(x.dot(right - x) / (2 * term.weights.dot(slopes.cwiseAbs2())) == near(1, 1e-3));
        }
    }

    TEST_CASE("a planted error fails the comparison") {
        Random random(7);
        const RandomShape shape{300, 3, 3};
        SmoothedSurrogate surrogate(program_of(random_declarations(shape) + "loss = square(u - max(t)) + norm2(t - v)",
                                               random_table(random, shape)),
                                    random);
        const auto error_with = [&](const Spoilt::Spoil& spoil) {
            runtime::Expansion expansion = surrogate.expansion();
            Spoilt spoilt(expansion, spoil);
            const auto system = runtime::dense_system(surrogate.problem());
            system->pull(spoilt, Precision::Double);
            return error_of_solve(*system, surrogate, random).value_or(std::nan(""));
        };
        const double allowed = allowed_error(Precision::Single);
        CHECK(error_with([](runtime::RankOne&, Index&) {}) < allowed);
        CHECK(error_with([](runtime::RankOne& term, Index&) { term.sign = 1; }) > 10 * allowed);
        CHECK(error_with([](runtime::RankOne& term, Index&) { --term.lanes; }) > 10 * allowed);
        CHECK(error_with([](runtime::RankOne&, Index& first_row) { first_row = 0; }) > 10 * allowed);
    }

    TEST_CASE("a system refuses a matrix that is not finite, and to solve before it is factored") {
        Random random(8);
        const RandomShape shape{4, 2, 2};
        const runtime::Program program =
            program_of(random_declarations(shape) + "loss = exp(sum(t))", random_table(random, shape));
        const runtime::Problem problem = runtime::scale(program);
        runtime::Evaluator objective(problem, 1);
        runtime::Expansion overflow(objective, problem.to_internal(Vector::Constant(problem.size(), 1e9)), {});
        for (const auto make : {runtime::dense_system, runtime::low_rank_system}) {
            const auto system = make(problem);
            system->pull(overflow, Precision::Double);
            CHECK_FALSE(system->set_shift(1));
            CHECK_THROWS_AS(system->solve(Vector::Ones(problem.size()), 0).size(), std::logic_error);
        }
    }
}

} // namespace dcmc::tests
