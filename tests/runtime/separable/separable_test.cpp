// Compiled penalties against the interpreter and a fine grid, and the factor of a support as it changes.

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/separable/penalties.hpp"
#include "runtime/separable/support_factor.hpp"
#include "tests/runtime/programs.hpp"

namespace dcmc::tests {

using runtime::linear::Parabola;
using runtime::linear::SeparablePenalties;

TEST_CASE("a compiled penalty has the values of its circuit, and its proximal map beats a grid") {
    Random random(1);
    for (const std::string penalty :
         {"0.7 * norm1(t)", "norm1(t - 0.3) + sum_squares(t)", "mcp(t, 0.5)", "scad(t, 0.4)", "capped_l1(t, 0.8, 0.6)",
          "log_penalty(t, 0.3, 0.2)", "transformed_l1(t, 0.5)", "sum(huber(2 * t, 0.5))", "sum(abs(t)^1.5)",
          "sum(max(square(t), 1 - t, 0.5))", "sum(min(square(t + 1), 0.2 + abs(t - 1)))",
          "mcp(t, 0.5)\nsubject to t >= -0.4\nsubject to t <= 1.2"}) {
        INFO(penalty);
        const runtime::Program program = program_of("param t[1]\nloss = 0\nregularizer = " + penalty);
        const SeparablePenalties penalties(program, false);
        REQUIRE(penalties.takes(0));
        const runtime::Interval bounds = program.parameters[0].bounds;
        std::vector<std::pair<double, double>> grid;
        for (int k = -400; k <= 400; ++k) {
            const double x = std::clamp(k / 100.0, bounds.low, bounds.high);
            grid.emplace_back(x, runtime::raw_objective(program, std::array{x}) - program.constant);
        }
        for (int trial = 0; trial < 40; ++trial) {
            const auto [from, value] = grid[random.below(std::ssize(grid))];
            const auto [to, other] = grid[random.below(std::ssize(grid))];
            CHECK(penalties.total(Vector::Constant(1, from)).value == near(value, 1e-12));
            CHECK(penalties.change(0, from, to) == near(other - value, 1e-12));

            const Parabola parabola{from, random.normal(), std::exp(1.5 * random.normal())};
            double lowest = runtime::infinity;
            for (const auto& [x, own] : grid) {
                lowest = std::min(lowest, parabola.value(x) + own);
            }
            const double best = penalties.minimise(0, parabola);
            CHECK(parabola.value(best) + value + penalties.change(0, from, best) <= lowest + 1e-10);
            const double rest = penalties.descend(0, parabola);
            CHECK(std::abs(penalties.leftover(0, rest, parabola.slope_at(rest)).slope) < 1e-9);
        }
    }
}

TEST_CASE("a kink between pieces that are no quadratics is left to the other terms") {
    CHECK_FALSE(SeparablePenalties(program_of("param t[3]\nloss = sum(max(exp(t), 2 - t))"), false).takes(0));
}

TEST_CASE("the factor of a support stays that of its Gram matrix as coordinates come and go") {
    Random random(2);
    constexpr int size = 12;
    Matrix x = Matrix::NullaryExpr(30, size, [&] { return random.normal(); });
    x.col(size - 1) = x.col(0);
    const Matrix gram = x.transpose().lazyProduct(x);
    runtime::linear::SupportFactor factor;
    factor.reset(gram, {0, 3, 5}, {0, 0, 0});
    factor.add(gram, size - 1, 0);
    CHECK_FALSE(factor.holds(size - 1));
    for (int change = 0; change < 60; ++change) {
        if (const auto k = static_cast<int>(random.below(size - 1)); factor.holds(k)) {
            factor.remove_at(std::ranges::find(factor.support(), k) - factor.support().begin());
        } else {
            factor.add(gram, k, 0);
        }
        const Vector wanted = normal_vector(random, factor.size());
        Vector solved = Matrix(gram(factor.support(), factor.support())).lazyProduct(wanted);
        factor.solve(solved);
        CHECK((solved - wanted).norm() < 1e-10);
    }
}

} // namespace dcmc::tests
