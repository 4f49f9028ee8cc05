#include "runtime/maps/basis.hpp"
#include "tests/runtime/programs.hpp"

#include <numeric>

namespace dcmc::tests {
namespace {

/// Checks every operation of a standardized map against the columns, which `original` has as the basis holds them.
void check_map(const runtime::StandardizedMap& standardized, const Matrix& original, Random& random) {
    const runtime::LinearMap& map = *standardized.map;
    REQUIRE(map.columns() == original.cols());
    Matrix expected = original;
    for (Index c = 0; c < map.columns(); ++c) {
        expected.col(c) = (original.col(c).array() - standardized.scalings[c].centre) / standardized.scalings[c].scale;
    }
    const Index rows = expected.rows();
    Matrix selected = Matrix::Zero(rows, map.columns());
    std::vector<runtime::SparseEntry> entries;
    for (Index row = 0; row < rows; ++row) {
        map.select_row(row, entries);
        for (const auto& [index, value] : entries) {
            selected(row, index) += value;
        }
    }
    CHECK((selected - expected).norm() <= 1e-12 * expected.norm());

    for (const Index count : {1, 2, 5}) {
        const Matrix betas = Matrix::NullaryExpr(map.columns(), count, [&] { return random.normal(); });
        for (Index b = 0; b < runtime::block_count(rows); ++b) {
            const runtime::RowBlock block = runtime::row_block(b, rows);
            const Matrix part = expected.middleRows(block.first, block.lanes);
            Matrix values = Matrix::Zero(runtime::max_lanes, count);
            map.apply(block, count, {betas.data(), betas.rows()}, {values.data(), values.rows()});
            CHECK((values.topRows(block.lanes) - part * betas).norm() <= 1e-12 * part.norm() * betas.norm());

            Matrix gradients = betas;
            map.add_transposed(block, count, {values.data(), values.rows()}, {gradients.data(), gradients.rows()});
            CHECK((gradients - betas - part.transpose() * (part * betas)).norm() <= 1e-12 * gradients.norm());
        }
    }
}

} // namespace

TEST_SUITE("maps") {

    TEST_CASE("a dense map is its standardized columns, with the ones or without, and on some of the rows") {
        Random random(1);
        for (const Index rows : {3, 128, 301}) {
            for (const int width : {0, 1, 4, 11}) {
                Matrix original = Matrix::NullaryExpr(rows, 1 + width, [&] { return 2000 + 30 * random.normal(); });
                original.col(0).setOnes();
                std::vector<runtime::Column> columns;
                for (int c = 1; c <= width; ++c) {
                    columns.push_back(std::make_shared<const Numbers>(&original(0, c), &original(0, c) + rows));
                }
                std::vector<int> wanted(1 + width);
                std::iota(wanted.begin(), wanted.end(), runtime::none);
                const auto basis = runtime::dense_basis(columns);
                const Numbers weights(rows, 1 / static_cast<double>(rows));
                check_map(basis->standardize(wanted, weights), original, random);
                if (width > 0) {
                    check_map(basis->standardize(std::span(wanted).subspan(1), weights), original.rightCols(width),
                              random);
                }
                const std::vector<Index> some{0, rows - 1};
                check_map(basis->select_rows(some)->standardize(wanted, {0.5, 0.5}), original(some, Eigen::all),
                          random);
            }
        }
    }

    TEST_CASE("an indexed map is some rows and columns of the identity") {
        Random random(2);
        constexpr Index size = 200;
        const Matrix identity = Matrix::Identity(size, size);
        const std::vector<int> wanted{0, 5, 130, 199};
        const auto basis = runtime::identity_basis(size);
        check_map(basis->standardize(wanted, Numbers(size, 1)), identity(Eigen::all, wanted), random);
        const std::vector<Index> some{5, 6, 199};
        check_map(basis->select_rows(some)->standardize(wanted, Numbers(3, 1)), identity(some, wanted), random);
        CHECK(basis->select_rows(some)->is_zero_in(1, wanted));
        CHECK_FALSE(basis->select_rows(some)->is_zero_in(2, wanted));
    }
}

} // namespace dcmc::tests
