#include "runtime/newton/gram_collector.hpp"
#include "tests/runtime/newton/differences.hpp"

namespace dcmc::tests {
namespace {

using runtime::Precision;

/// The Gram matrix of a problem that has one term.
class OnlyGram final : public runtime::HessianCollector {
public:
    OnlyGram(const runtime::ScaledTerm& term, Precision precision)
        : precision_(precision), collector_(term, precision_, [this](Matrix& gram) { lower = gram; }) {}

    Matrix lower;

private:
    runtime::TermCollector& collector_of(int) override { return collector_; }
    void add_outer(const Vector&) override { FAIL("only an averaged constraint has such a term"); }
    void add_diagonal(Index, double) override { FAIL("only a held parameter has such a term"); }

    Precision precision_;
    runtime::GramCollector collector_;
};

/// Adds random terms of rank one to a Gram matrix, in which each form is active in this share of the rows. It returns
/// the relative distance from their sum by the definition.
double error_of_sum(const runtime::ScaledTerm& term, runtime::Gram& gram, Random& random, double active_share) {
    Matrix assembled;
    gram.begin(assembled);
    Matrix expected = Matrix::Zero(assembled.rows(), assembled.cols());
    std::vector<runtime::SparseEntry> entries;
    for (Index b = 0; b < 2 * runtime::block_count(term.rows()); ++b) {
        const runtime::RowBlock block = runtime::row_block(b / 2, term.rows());
        std::vector<int> forms;
        for (int f = 0; f < std::ssize(term.forms); ++f) {
            if (f == 0 || random.below(8) > 0) {
                forms.push_back(f);
            }
        }
        const double sign = random.below(3) == 0 ? -1 : 1;
        const Vector root = normal_vector(random, block.lanes).cwiseAbs();
        const Matrix slopes = Matrix::NullaryExpr(
            block.lanes, std::ssize(forms), [&] { return random.uniform() < active_share ? random.normal() : 0; });
        gram.add({.lanes = block.lanes,
                  .sign = sign,
                  .root = root.data(),
                  .forms = forms,
                  .slopes = {slopes.data(), block.lanes}},
                 block.first);

        Matrix rows = Matrix::Zero(block.lanes, assembled.cols());
        for (Index lane = 0; lane < block.lanes; ++lane) {
            for (Index k = 0; k < std::ssize(forms); ++k) {
                term.map_of(forms[k]).select_row(block.first + lane, entries);
                for (const auto& [index, value] : entries) {
                    rows(lane, term.forms[forms[k]].offset + index) = root[lane] * slopes(lane, k) * value;
                }
            }
        }
        expected += sign * rows.transpose() * rows;
    }
    gram.finish();
    return Matrix((assembled - expected).triangularView<Eigen::Lower>()).norm() / expected.norm();
}

} // namespace

TEST_SUITE("newton") {

    TEST_CASE("a Gram matrix is the sum of its rows' products, whether they are sorted into buckets or not") {
        Random random(1);
        // The last has more patterns than there are buckets.
        for (const RandomShape& shape :
             {RandomShape{5, 1, 2}, RandomShape{200, 7, 3}, RandomShape{270, 16, 5}, RandomShape{260, 5, 16}}) {
            // Forms on three maps: the features, another column, and the ones.
            const runtime::Program program =
                program_of(random_declarations(shape) + "param b, c\nloss = max(t) + abs(b * u) + relu(c - v)",
                           random_table(random, shape));
            const runtime::Problem problem = runtime::scale(program);
            const runtime::ScaledTerm& term = problem.terms[0];
            REQUIRE(term.maps.size() == 3);
            for (const Precision precision : {Precision::Single, Precision::Double}) {
                const auto gram = runtime::Gram::for_term(term, precision);
                for (const double active_share : {0.2, 1.0, 0.4}) {
                    INFO(shape.pieces, " pieces, active in ", active_share);
                    CHECK(error_of_sum(term, *gram, random, active_share) <
                          (precision == Precision::Single ? 1e-5 : 1e-13));
                }
            }
        }
    }

    TEST_CASE("a map that is too large for the cache of rows gives that sum too") {
        Random random(9);
        const RandomShape shape{16'500, 16, 1};
        const runtime::Program program =
            program_of(random_declarations(shape) + "loss = abs(t[1] - u)", random_table(random, shape));
        const runtime::Problem problem = runtime::scale(program);
        const auto gram = runtime::Gram::for_term(problem.terms[0], Precision::Double);
        CHECK(error_of_sum(problem.terms[0], *gram, random, 0.1) < 1e-13);
    }

    TEST_CASE("on random graphs, C^T G C is the Hessian by finite differences") {
        Random random(2);
        constexpr int trials = 60;
        int compared = 0;
        for (int trial = 0; trial < trials; ++trial) {
            const RandomShape shape = shape_of_trial(trial);
            std::string model = random_model(random, shape, false);
            model = model.substr(0, model.find("\nregularizer"));
            INFO(model);
            SmoothedSurrogate surrogate(program_of(model, random_table(random, shape)), random);
            REQUIRE(surrogate.problem().terms.size() == 1);
            const runtime::ScaledTerm& term = surrogate.problem().terms[0];
            const Vector x = normal_vector(random, surrogate.problem().size());
            const std::optional<Vector> expected = surrogate.hessian_times(x);
            if (!expected) {
                continue;
            }
            ++compared;
            for (const Precision precision : {Precision::Single, Precision::Double}) {
                OnlyGram gram(term, precision);
                surrogate.expansion().emit(gram);
                const Vector beta = term.coefficients * x;
                const Vector half = Matrix(gram.lower.selfadjointView<Eigen::Lower>()) * beta;
                const Vector product = term.coefficients.transpose() * half;
                CHECK((product - *expected).norm() <= allowed_error(precision) * expected->norm());
            }
        }
        CHECK(compared >= 0.9 * trials);
    }
}

} // namespace dcmc::tests
