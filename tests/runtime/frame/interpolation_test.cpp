// Linear programs with many more parameters than rows, in raw units. Each is built around its answer.

#include "tests/support.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <numeric>

namespace dcmc::tests {
namespace {

Numbers normals(Random& random, int count) {
    Numbers numbers(count);
    std::ranges::generate(numbers, [&] { return random.normal(); });
    return numbers;
}

} // namespace

TEST_CASE("a weak penalty on columns of any size is minimised") {
    // For a vector v with |x_j . v| <= 1 in each column, and equality in those that make y with their signs, the least
    // norm1(w) with X w = y is y . v. It is also the minimiser if the multipliers N lambda v lie within [-1, 1].
    constexpr int rows = 25;
    constexpr int columns = 240;
    constexpr int used = 8;
    constexpr double lambda = 0.01;
    for (int seed = 0; seed < 3; ++seed) {
        Random random(seed);
        Numbers v = normals(random, rows);
        std::ranges::for_each(v, [](double& entry) { entry *= 1e-6; });
        Table table;
        Numbers y(rows);
        double norm = 0;
        for (int j = 0; j < columns; ++j) {
            Numbers x = normals(random, rows);
            const double product = std::inner_product(x.begin(), x.end(), v.begin(), 0.0);
            const double scale = j < used ? 1 / product : std::min(std::pow(10.0, j % 9 - 3), 0.9 / std::abs(product));
            const double weight = j < used ? 1.0 + j : 0;
            for (int i = 0; i < rows; ++i) {
                x[i] *= scale;
                y[i] += weight * x[i];
            }
            norm += weight;
            table.add(fmt::format("x{}", j + 1), std::move(x));
        }
        table.add("y", std::move(y));
        const Fit fit = Model(fmt::format("features x[d]\nresponse y\nparam w[d]\nloss = abs(y - w @ x)\n"
                                          "regularizer = {} * norm1(w)",
                                          lambda))
                            .solve(&table);
        INFO(seed);
        CHECK(fit.result.status == Status::Optimal);
        CHECK(fit.result.objective == near(lambda * norm, 1e-6));
    }
}

TEST_CASE("a constraint may keep a loss from fitting the rows") {
    Random random(2);
    Table table;
    for (int j = 0; j < 12; ++j) {
        table.add(fmt::format("x{}", j + 1), normals(random, 3));
    }
    table.add("y", Numbers{1, 2, 3});
    // The residuals must average 5, so their absolute values average no less. w = 0 attains that.
    const Fit fit = Model("features x[d]\nresponse y\nparam w[d], b\npsi = w @ x + b\nloss = abs(y - psi)\n"
                          "regularizer = 1e-6 * norm1(w)\nsubject to mean(psi) >= 7")
                        .solve(&table);
    CHECK(fit.result.status == Status::Optimal);
    CHECK(fit.result.objective == near(5, 1e-9));
}

TEST_CASE("a portfolio is the same for any budget") {
    Random random(1);
    Table table;
    for (int j = 0; j < 120; ++j) {
        Numbers returns = normals(random, 30);
        std::ranges::for_each(returns, [](double& entry) { entry = 0.004 + 0.04 * entry; });
        table.add(fmt::format("x{}", j + 1), std::move(returns));
    }
    const auto risk = [&](double budget) {
        const Fit fit = Model(fmt::format("const budget = {}\nfeatures x[d]\nparam w[d], v\n"
                                          "loss = v + 10 * relu(-w @ x - v)\nsubject to 0 <= w <= budget / 20\n"
                                          "subject to sum(w) == budget, mean(w @ x) >= 0.012 * budget",
                                          budget))
                            .solve(&table);
        CHECK(fit.result.status == Status::Optimal);
        return fit.result.objective / budget;
    };
    CHECK(std::abs(risk(1e9) - risk(1)) < 1e-9);
}

} // namespace dcmc::tests
