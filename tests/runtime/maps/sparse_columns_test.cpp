#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/maps/sparse_columns.hpp"
#include "tests/runtime/programs.hpp"

#include <numeric>

namespace dcmc::tests {
namespace {

/// Random columns of all densities, of which the first is stored in full, and the matrix that they make.
struct MixedColumns {
    Matrix matrix;
    std::vector<runtime::DataColumn> columns;

    MixedColumns(Random& random, Index rows, Index width) : matrix(rows, width) {
        runtime::NonzeroPool pool;
        for (Index c = 0; c < width; ++c) {
            const double shift = c % 2 == 0 ? random.normal() : 0;
            const runtime::NonzeroPool::Room room = pool.make_room(rows);
            Index stored = 0;
            matrix.col(c).setConstant(shift);
            for (std::int32_t row = 0; row < rows; ++row) {
                if (random.below(width) < width - 1 - c) {
                    room.rows[stored] = row;
                    matrix(row, c) += room.values[stored++] = random.normal();
                }
            }
            columns.push_back({.sparse = pool.take(stored, shift)});
        }
        columns[0] = {columns[0].in_full(rows)};
    }
};

/// The term whose output is the sum of its forms.
runtime::Term term_of_forms(std::shared_ptr<const runtime::Basis> basis, Index rows, std::vector<runtime::Form> forms) {
    runtime::Term term{.rows = rows, .forms = std::move(forms), .basis = std::move(basis)};
    std::vector<runtime::Summand> summands;
    for (int f = 0; f < std::ssize(term.forms); ++f) {
        term.circuit.push_back(runtime::input_gate(runtime::Op::Form, f));
        summands.push_back({1, f});
    }
    term.circuit.push_back(runtime::sum_gate(term.circuit, 0, summands));
    return term;
}

/// Checks 2 B theta, as one form for the even columns and one for the odd.
void check_rows_of(const std::shared_ptr<const runtime::Basis>& basis, const Matrix& matrix, Random& random) {
    const Vector theta = normal_vector(random, matrix.cols());
    std::vector<runtime::Form> forms(2);
    for (int c = 0; c < matrix.cols(); ++c) {
        forms[c % 2].insert(forms[c % 2].end(), {{c, c, 0.5}, {c, c, 1.5}});
    }
    const Numbers values =
        runtime::evaluate_rows(term_of_forms(basis, matrix.rows(), forms), Numbers(theta.begin(), theta.end()));
    const Vector expected = 2 * matrix * theta;
    CHECK((Eigen::Map<const Vector>(values.data(), matrix.rows()) - expected).norm() <= 1e-13 * expected.norm());
}

} // namespace

TEST_SUITE("maps") {

    TEST_CASE("forms have the matrix's values on every basis, and on rows that rise, repeat or are in no order") {
        Random random(3);
        constexpr Index width = 30;
        for (const Index rows : {5, 128, 5001}) {
            const MixedColumns mixed(random, rows, width);
            std::vector<runtime::Column> full(width);
            std::ranges::transform(mixed.columns, full.begin(),
                                   [&](const auto& column) { return column.in_full(rows); });
            const std::vector<std::pair<std::shared_ptr<const runtime::Basis>, Matrix>> bases{
                {runtime::data_basis(mixed.columns, rows), mixed.matrix},
                {runtime::dense_basis(full), mixed.matrix},
                {runtime::identity_basis(width), Matrix::Identity(width, width)}};
            for (const auto& [basis, matrix] : bases) {
                check_rows_of(basis, matrix, random);
                std::vector<Index> drawn(matrix.rows());
                std::ranges::generate(drawn, [&, all = matrix.rows()] { return random.below(all); });
                std::vector<Index> sorted = drawn;
                std::ranges::sort(sorted);
                std::vector<Index> rising;
                std::ranges::unique_copy(sorted, std::back_inserter(rising));
                for (const std::vector<Index>& some : {drawn, sorted, rising}) {
                    const auto selected = basis->select_rows(some);
                    check_rows_of(selected, matrix(some, Eigen::all), random);
                    CHECK(selected->mixed_columns().size() == basis->mixed_columns().size());
                    for (const runtime::DataColumn& column : selected->mixed_columns()) {
                        CHECK(std::ranges::is_sorted(column.sparse.rows));
                    }
                }
            }
        }
    }

    TEST_CASE("a mixed basis gives the same values in one block as in all rows") {
        Random random(4);
        const MixedColumns mixed(random, 300, 4);
        const auto basis = runtime::data_basis(mixed.columns, 300);
        for (Index b = 0; b < runtime::block_count(300); ++b) {
            const runtime::RowBlock block = runtime::row_block(b, 300);
            Vector values(block.lanes);
            basis->apply({{runtime::none, 0, 1}, {2, 0, 1}}, Numbers{1}, block, values.data());
            CHECK((values.array() - 1 - mixed.matrix.col(2).segment(block.first, block.lanes).array()).abs().sum() <=
                  1e-12);
        }
    }

    TEST_CASE("the moments of a sparse column are those of its rows") {
        Random random(5);
        constexpr Index rows = 200;
        const MixedColumns mixed(random, rows, 8);
        const Vector w = normal_vector(random, rows).cwiseAbs();
        const Numbers weights(w.begin(), w.end());
        for (Index c = 1; c < mixed.matrix.cols(); ++c) {
            const double mean = w.dot(mixed.matrix.col(c)) / w.sum();
            const double variance = (w.array() * (mixed.matrix.col(c).array() - mean).square()).sum() / w.sum();
            const runtime::Moments found = runtime::moments_of(mixed.columns[c].sparse, weights,
                                                               std::accumulate(weights.begin(), weights.end(), 0.0L));
            CHECK(found.mean == near(mean, 1e-13));
            CHECK(found.deviation == near(std::sqrt(variance), 1e-13));
        }
    }
}

} // namespace dcmc::tests
