// The supports that nonconvex penalties choose, against enumeration.

#include "tests/runtime/programs.hpp"
#include "tests/runtime/search/least_squares.hpp"

#include <bit>

namespace dcmc::tests {

TEST_CASE("a penalty that only counts the coefficients ends on the best of all supports") {
    constexpr int features = 8;
    constexpr double price = 0.05;
    for (int seed = 0; seed < 4; ++seed) {
        INFO(seed);
        Random random(seed);
        Matrix x = Matrix::NullaryExpr(40, features, [&] { return random.normal(); });
        x.rightCols(4) = 0.2 * x.rightCols(4) + x.leftCols(4);
        x.col(7) = x.col(0);
        const Vector y = 2 * x.col(0) - 3 * x.col(5) + x.col(2) + 0.5 * normal_vector(random, 40);
        double lowest = runtime::infinity;
        for (unsigned subset = 1; subset < 1U << features; ++subset) {
            std::vector<Index> used;
            for (unsigned j = 0; j < features; ++j) {
                used.insert(used.end(), (subset >> j) & 1U, j);
            }
            const double error = mean_squared_error(x(Eigen::all, used), y);
            lowest = std::min(lowest, error + price * static_cast<double>(used.size()));
        }
        Table table;
        table.add_matrix("x", x).add_matrix("y", y);
        const Model model(fmt::format("features x[d]\nresponse y\nparam w[d]\nloss = square(y - w @ x)\n"
                                      "regularizer = capped_l1(w, {}, 0.02)",
                                      price / 0.02));
        CHECK(model.solve(&table).result.objective == near(lowest, 1e-6));
    }
}

TEST_CASE("columns that are nearly free of the penalty do not hide those that pay all of it") {
    constexpr unsigned cheap = 20;
    constexpr unsigned dear = 6;
    constexpr double price = 1.5 * 0.3 * 0.3;
    for (int seed = 0; seed < 4; ++seed) {
        INFO(seed);
        Random random(seed);
        Matrix x = Matrix::NullaryExpr(200, dear + cheap, [&] { return random.normal(); });
        x.col(1) = x.col(0) + 0.2 * x.col(1); // Neither gains alone, so the best support is reached by dropping others.
        const Vector y = x.leftCols(dear) * Vector{{10, -10, 0.1, 0.2, 0.3, 0.9}} + normal_vector(random, 200);
        double lowest = runtime::infinity;
        for (unsigned subset = 0; subset < 1U << dear; ++subset) {
            std::vector<Index> used;
            for (unsigned j = 0; j < dear + cheap; ++j) {
                used.insert(used.end(), j < dear ? (subset >> j) & 1U : 1, j);
            }
            lowest = std::min(lowest, mean_squared_error(x(Eigen::all, used), y) / 2 + price * std::popcount(subset));
        }
        x.leftCols(dear) *= 1e-3;
        x.rightCols(cheap) *= 1e4;
        Table table;
        table.add_matrix("x", x).add_matrix("y", y);
        const Model model(
            "features x[d]\nresponse y\nparam w[d]\nloss = square(y - w @ x) / 2\nregularizer = mcp(w, 0.3)");
        CHECK(model.solve(&table).result.objective == near(lowest, 1e-4));
    }
}

TEST_CASE("a wide penalty's path is no higher than the fit on the true support") {
    for (int seed = 2; seed < 5; ++seed) {
        INFO(seed);
        Random random(seed);
        const Matrix x = Matrix::NullaryExpr(40, 520, [&] { return random.normal(); });
        const Vector y = x.leftCols(6) * Vector::LinSpaced(6, 1, 6) + 0.3 * normal_vector(random, 40);
        Table table;
        table.add_matrix("x", x).add_matrix("y", y);
        const Model model(
            "features x[d]\nresponse y\nparam w[d]\nloss = square(y - w @ x) / 2\nregularizer = mcp(w, 0.1)");
        const double on_support = mean_squared_error(x.leftCols(6), y) / 2 + 6 * 1.5 * 0.1 * 0.1;
        CHECK(model.solve(&table).result.objective <= on_support * (1 + 1e-9));
    }
}

TEST_CASE("a penalty on norms ends on the best of all sets of groups") {
    constexpr unsigned groups = 5;
    constexpr double price = 1.5 * 0.3 * 0.3;
    const Model model("features x[d]\nresponse y\nparam w[d]\nloss = square(y - w @ x)\n"
                      "regularizer = mcp([norm2(w[2*g-1..2*g]) for g in 1..5], 0.3)");
    for (int seed = 0; seed < 6; ++seed) {
        INFO(seed);
        Random random(seed);
        Matrix x = Matrix::NullaryExpr(40, 2 * Index{groups}, [&] { return random.normal(); });
        const Vector y = x * (0.3 * normal_vector(random, x.cols())) + normal_vector(random, 40);
        double lowest = y.squaredNorm() / 40;
        for (unsigned subset = 1; subset < 1U << groups; ++subset) {
            std::vector<Index> used;
            for (unsigned j = 0; j < 2 * groups; ++j) {
                used.insert(used.end(), (subset >> (j / 2)) & 1U, j);
            }
            lowest = std::min(lowest, mean_squared_error(x(Eigen::all, used), y) + price * std::popcount(subset));
        }
        x *= 1e-4; // A group that is in use pays the whole price.
        Table table;
        table.add_matrix("x", x).add_matrix("y", y);
        CHECK(model.solve(&table).result.objective == near(lowest, 1e-6));
    }
}

TEST_CASE("a penalty on differences puts its jumps at the steps, on a line and on a circle") {
    constexpr double jump = 1.5 * 20 * 20;
    const Matrix x = Matrix::Identity(6, 6);
    const Vector y{{-1700, -1300, -1400, 29600, 27700, 29800}};
    const double about_medians = (300 + 100 + 1900 + 200) / 6.0;
    Table table;
    table.add_matrix("x", x).add_matrix("y", y);
    const std::string line = "features x[d]\nresponse y\nparam w[d]\nloss = abs(y - w @ x)\n"
                             "regularizer = mcp(diff(w), 20)";
    CHECK(Model(line).solve(&table).result.objective == near(about_medians + jump, 1e-6));
    CHECK(Model(line + " + mcp(w[1] - w[d], 20)").solve(&table).result.objective ==
          near(about_medians + 2 * jump, 1e-6));
}

} // namespace dcmc::tests
