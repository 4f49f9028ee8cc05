// The solver for linear forms is checked against optimality conditions, closed forms, and the general solver, with
// which it shares no step.

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/linear/linear_suitability.hpp"
#include "runtime/referee/referee.hpp"
#include "runtime/solve.hpp"
#include "tests/runtime/linear/alone.hpp"

namespace dcmc::tests {
namespace {

/// A table in which row i reads coefficient i alone.
Table signal_table(const Numbers& signal) {
    CompressedColumns identity{std::ssize(signal)};
    std::vector<std::string> names;
    for (int i = 0; i < identity.rows; ++i) {
        names.push_back(fmt::format("at{}", i));
        identity.row_indices.push_back(i);
        identity.values.push_back(1);
        identity.starts.push_back(i + 1);
    }
    return Table().add("y", signal).add_sparse(names, identity);
}

} // namespace

TEST_CASE("convex models in raw units end where the general solver does, and only there does the test pass") {
    Random random(1);
    const MixedData data(random, 150, 5, 12, true);
    const Vector y = with_noise(data.signal, random);
    const Table numbers = data.table(1e4 * y.array() + 1e6);
    const Table signs = data.table(y.cwiseSign());
    const Table counts = data.table((0.5 * y).array().exp().floor());
    for (const auto& [text, table] : std::initializer_list<std::pair<std::string, const Table*>>{
             {"loss = square(y - psi)", &numbers},
             {"loss = square(y - psi)\nregularizer = 300 * norm1(w) + 0.01 * sum_squares(w)", &numbers},
             {"loss = huber(y - psi, 5000)\nsubject to w >= 0", &numbers},
             {"loss = softplus(-y * psi)\nregularizer = 0.01 * norm1(w)", &signs},
             {"loss = square(relu(1 - y * psi))\nregularizer = 0.01 * sum_squares(w)", &signs},
             {"loss = exp(psi) - y * psi\nregularizer = 0.01 * sum(huber(w, 0.1))", &counts},
             {"loss = quantile(y - psi, 0.8)\nregularizer = 0.001 * norm1(w)", &numbers},
             {"loss = relu(abs(y - psi) - 3000)\nsubject to w <= 5000", &numbers},
             {"loss = hinge(y * psi)\nregularizer = 0.01 * sum_squares(w)", &signs},
             {"loss = softplus(-y * psi)\nregularizer = 0.01 * (norm1(w) + norm1(diff(w)))", &signs},
             {"loss = huber(y - psi, 5000)\nregularizer = 10 * norm1(diff(w))", &numbers},
             {"loss = square(hinge(y * psi))\nregularizer = 0.01 * norm1(diff(w))", &signs},
             {"loss = huber(hinge(y * psi), 0.5)\nregularizer = 0.01 * norm1(diff(w))", &signs},
             {"loss = softplus(-y * psi)\nregularizer = 0.02 * (norm2(w[1..5]) + norm2(w[6..d]))", &signs},
         }) {
        const std::string model = linear_model(text);
        INFO(model);
        const Program program = program_of(model, *table);
        REQUIRE_FALSE(runtime::linear::is_preferred(program, {}));
        const Result general = runtime::solve(program);
        const Result own = solve_alone(program);
        CHECK(own.status == Status::Optimal);
        CHECK(own.objective == near(general.objective, 2e-9));
        CHECK(own.certificate.residual <= own.certificate.tolerance);
        CHECK(runtime::certify(program, own.parameters).status == Status::Optimal);
        CHECK(certify_alone(program, general.parameters).status == Status::Optimal);

        Numbers wrong = own.parameters;
        wrong.back() += 0.02 * (table == &numbers ? 1e4 : 1);
        const Result refused = certify_alone(program, wrong);
        REQUIRE(refused.status == Status::NotStationary);
        std::ranges::transform(wrong, refused.certificate.direction, wrong.begin(), std::plus());
        CHECK(runtime::raw_objective(program, wrong) == near(refused.objective - refused.certificate.decrease, 1e-9));
    }
}

TEST_CASE("every coefficient of a wide fit meets its optimality condition, in the working set or out of it") {
    Random random(2);
    const MixedData data(random, 80, 150, 500, false);
    const Vector y = with_noise(data.signal, random);
    constexpr double lambda = 0.08;
    for (const bool is_folded : {false, true}) {
        const std::string penalty = is_folded ? "mcp(w, 0.08)" : "0.08 * norm1(w)";
        const Program program =
            program_of(linear_model("loss = square(y - psi) / 2\nregularizer = " + penalty), data.table(y));
        REQUIRE(runtime::linear::is_preferred(program, {}));
        const Result fit = solve_alone(program);
        CHECK(fit.status == (is_folded ? Status::Stationary : Status::Optimal));
        const Vector slopes = least_squares_slopes(data, y, fit.parameters);
        double worst = 0;
        for (Index j = 0; j < slopes.size(); ++j) {
            const double w = fit.parameters[j];
            const double own = std::max(lambda - (is_folded ? std::abs(w) / 3 : 0), 0.0);
            worst =
                std::max(worst, w == 0 ? std::abs(slopes[j]) - lambda : std::abs(slopes[j] + std::copysign(own, w)));
        }
        CHECK(worst < 1e-8);
        CHECK(std::ranges::count(fit.parameters, 0.0) > 550);
    }
}

TEST_CASE("a wide ridge has slopes that its penalty cancels, and the same bits on two threads") {
    Random random(3);
    const MixedData data(random, 60, 40, 1100, false);
    const Vector y = with_noise(data.signal, random);
    const Program program =
        program_of(linear_model("loss = square(y - psi) / 2\nregularizer = 0.01 * sum_squares(w)"), data.table(y));
    const Result fit = solve_alone(program);
    CHECK(fit.status == Status::Optimal);
    const Vector w = Eigen::Map<const Vector>(fit.parameters.data(), data.x.cols());
    CHECK((least_squares_slopes(data, y, fit.parameters) + 0.02 * w).norm() < 1e-7);
    CHECK(solve_alone(program, {.threads = 2}).parameters == fit.parameters);
}

TEST_CASE("iterations in one pass over wide dense columns cancel the slopes, with the same bits on two threads") {
    Random random(4);
    const MixedData data(random, 250, 4003, 20, false);
    const Vector y = with_noise(data.signal, random).cwiseSign();
    const Program program =
        program_of(linear_model("loss = softplus(-y * psi)\nregularizer = 0.01 * sum_squares(w)"), data.table(y));
    const Result fit = solve_alone(program);
    CHECK(fit.status == Status::Optimal);
    const Vector w = Eigen::Map<const Vector>(fit.parameters.data(), data.x.cols());
    const Vector psi = data.x.lazyProduct(w).array() + fit.parameters.back();
    const Vector pulls = -y.array() / (1 + (y.array() * psi.array()).exp()) / 250;
    CHECK(std::abs(pulls.sum()) < 1e-10);
    CHECK((data.x.transpose().lazyProduct(pulls) + 0.02 * w).norm() < 1e-7);
    CHECK(solve_alone(program, {.threads = 2}).parameters == fit.parameters);
}

TEST_CASE("a fused signal of two levels shrinks its jump by the known amount, and is exactly flat elsewhere") {
    constexpr int half = 400;
    Numbers signal(2 * half);
    for (int i = 0; i < 2 * half; ++i) {
        signal[i] = (i < half ? 1000 : 1003) + (i % 2 == 0 ? 0.5 : -0.5);
    }
    const Result fit = solve_alone(program_of(
        "features x[d]\nresponse y\nparam w[d]\nloss = square(y - w @ x) / 2\nregularizer = 0.1 * norm1(diff(w))",
        signal_table(signal)));
    CHECK(fit.status == Status::Optimal);
    // Each half has the weight 1/2, and so moves by 0.1 / (1/2).
    CHECK(fit.parameters.front() == near(1000.2, 1e-9));
    CHECK(fit.parameters.back() == near(1002.8, 1e-9));
    CHECK(std::ranges::count(fit.parameters, fit.parameters.front()) == half);
    CHECK(std::ranges::count(fit.parameters, fit.parameters.back()) == half);
}

TEST_CASE("levels without a penalty get their own means, even those of one row or of nothing but zeros") {
    Random random(4);
    constexpr int levels = 120;
    std::vector<std::string> names;
    Numbers y;
    double lowest = 0;
    for (int level = 0; level < levels; ++level) {
        const int rows = level % 7 == 1 ? 1 : 6;
        double total = 0;
        for (int row = 0; row < rows; ++row) {
            names.push_back(fmt::format("site{:03}", level));
            total += y.emplace_back(level % 10 == 3 ? 0 : 1 + static_cast<double>(random.below(9)));
        }
        lowest += total == 0 ? 0 : total * (1 - std::log(total / rows));
    }
    const Program program =
        program_of(linear_model("loss = exp(psi) - y * psi"), Table().add("site", names).add("y", y));
    REQUIRE(runtime::linear::has_sparse_columns(program));
    const Result fit = solve_alone(program);
    CHECK(fit.status == Status::Optimal);
    CHECK(fit.objective == near(lowest / static_cast<double>(y.size()), 1e-9));
    CHECK(fit.recedes);
}

TEST_CASE("a softmax ends where the general solver does, whichever preconditioner it climbs to") {
    Random random(5);
    const MixedData data(random, 120, 12, 0, true);
    const Vector classes = with_noise(data.signal, random).array().round().max(-2).min(2);
    const Program program = program_of("features x[d]\nresponse y : class[K]\nparam W[K, d], b[K]\npsi = W @ x + b\n"
                                       "loss = logsumexp(psi) - psi[y]\nregularizer = 0.001 * sum_squares(W)",
                                       data.table(classes));
    const Result fit = solve_alone(program);
    CHECK(fit.status == Status::Optimal);
    CHECK(fit.objective == near(runtime::solve(program).objective, 2e-9));
}

TEST_CASE("a truncated hinge on wide sparse rows is the minimum of the hinge on the rows that it keeps") {
    Random random(6);
    MixedData data(random, 160, 2, 700, false);
    data.x.col(0) *= 20; // The ridge then leaves this column free, and makes it dear to fit a wrong label.
    Vector y = data.x.col(0).cwiseSign();
    y.head(8) *= -1;
    const std::string ridge = "\nregularizer = 0.5 * sum_squares(w)";
    const Program program = program_of(linear_model("loss = truncated_hinge(y * psi, -0.2)" + ridge), data.table(y));
    const Result fit = solve_alone(program);
    REQUIRE(fit.status == Status::Stationary);
    CHECK_FALSE(runtime::refute(runtime::linear::with_dense_columns(program), fit.parameters, 1e-9));

    // With the response 0, a row's hinge is the constant 1.
    const Vector w = Eigen::Map<const Vector>(fit.parameters.data(), data.x.cols());
    const Vector margins = y.cwiseProduct(Vector(data.x.lazyProduct(w).array() + fit.parameters.back()));
    const Vector kept = (margins.array() > -0.2).select(y, 0.0);
    const auto given_up = static_cast<double>((kept.array() == 0).count());
    CHECK(given_up > 0);
    const Result convex = solve_alone(program_of(linear_model("loss = hinge(y * psi)" + ridge), data.table(kept)));
    CHECK(fit.objective == near(convex.objective + 0.2 * given_up / 160, 1e-8));
}

TEST_CASE("a ramp that is a difference of hinges begins at the hinge, as its other spelling does") {
    Random random(7);
    const MixedData data(random, 200, 10, 600, false);
    const Table table = data.table(with_noise(data.signal, random).cwiseSign());
    const auto objective_of = [&](const std::string& loss) {
        return solve_alone(program_of(linear_model("regularizer = 0.02 * sum_squares(w)\nloss = " + loss), table))
            .objective;
    };
    CHECK(objective_of("hinge(y * psi) - relu(-y * psi)") == near(objective_of("truncated_hinge(y * psi, 0)"), 0.01));
}

TEST_CASE("a capped loss with L1 is solved, although its path jams and w = 0 is in a lower basin") {
    Random random(8);
    const MixedData data(random, 300, 2, 200, false);
    Vector y = 2e4 * with_noise(data.signal, random);
    y.head(30).array() += 1e6;
    const Program program = program_of(
        linear_model("loss = min(quantile(y - psi, 0.8), 1e4)\nregularizer = 0.002 * norm1(w)"), data.table(y));
    const Result fit = solve_alone(program);
    REQUIRE(fit.status == Status::Stationary);
    CHECK_FALSE(runtime::refute(runtime::linear::with_dense_columns(program), fit.parameters, 1e-9));
}

TEST_CASE("a row on the edge of a capped loss is tried on both sides") {
    // At b = 0 the first row is on its cap. Ignoring it, 0 is the mean of the rest, but taking it in descends.
    const Table table = Table().add("y", Numbers{2, -1, 1, 0});
    const Program program = program_of("response y\nparam b\nloss = min(square(y - b), 4)", table);
    const Result at_edge = certify_alone(program, {0});
    CHECK(at_edge.status == Status::NotStationary);
    CHECK(at_edge.certificate.decrease == near(0.25));
    CHECK(certify_alone(program, {0.5}).status == Status::Stationary);
}

TEST_CASE("a capped loss is not left on its plateau by a response that is far from 0") {
    Random random(7);
    const MixedData data(random, 100, 3, 0, false);
    const Vector y = with_noise(data.signal, random).array() + 5000;
    CHECK(solve_alone(program_of(linear_model("loss = min(square(y - psi), 9)"), data.table(y))).objective < 2);
}

TEST_CASE("an objective without a lower bound is never called optimal, and the general solver finds its ray") {
    Random random(8);
    const MixedData data(random, 900, 25, 0, false);
    const Program program = program_of(linear_model("loss = softplus(psi) - 2 * psi"), data.table(data.signal));
    REQUIRE(runtime::linear::is_preferred(program, {}));
    CHECK(solve_alone(program).status == Status::NumericalFailure);
    CHECK(runtime::solve(program).status == Status::Unbounded);
}

TEST_CASE("a path that shares its work ends where separate solves do") {
    Random random(9);
    const MixedData data(random, 90, 110, 120, false);
    const Table table = data.table(with_noise(data.signal, random));
    const auto lasso = [&](double lambda) {
        return program_of(linear_model(fmt::format("loss = square(y - psi)\nregularizer = {} * norm1(w)", lambda)),
                          table);
    };
    const Program first = lasso(1);
    runtime::SharedWork shared;
    runtime::Options options;
    const runtime::linear::Machinery* kept = nullptr;
    for (const double lambda : {1.0, 0.5, 0.2, 0.05, 0.3}) {
        Program program = lasso(lambda);
        const double alone = solve_alone(program).objective;
        program.terms[0] = first.terms[0];
        const Result fit = runtime::solve(program, options, shared);
        CHECK(fit.status == Status::Optimal);
        CHECK(fit.objective == near(alone, 1e-10));
        CHECK((kept == nullptr || kept == shared.machinery.get()));
        kept = shared.machinery.get();
        options.first_start.assign(fit.parameters.begin(), fit.parameters.end());
    }
}

TEST_CASE("a limit on the steps gives no claim") {
    Random random(10);
    const MixedData data(random, 100, 4, 10, false);
    const Table table = data.table(with_noise(data.signal, random).cwiseSign());
    for (const std::string loss : {"softplus(-y * psi)", "hinge(y * psi)"}) {
        const Result fit =
            solve_alone(program_of(linear_model("loss = " + loss), table), {.threads = 1, .max_iterations = 2});
        CHECK(fit.status == Status::LimitReached);
        CHECK_FALSE(fit.certificate.tested);
    }
}

} // namespace dcmc::tests
