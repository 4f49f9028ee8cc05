#include "tests/support.hpp"

#include <cmath>

namespace dcmc::tests {

TEST_SUITE("search") {

    TEST_CASE("a solve finds its way into an unproved domain") {
        const std::vector<std::tuple<std::string, Status, double>> cases{
            {"x[2]\nloss = sum(x) - log(x[1] - 3) - log(x[2] - x[1])", Status::Optimal, 8 + std::log(2)},
            {"x start -5\nloss = x - log(x)", Status::Optimal, 1},
            {"x[4]\nloss = -sum(log(x))\nsubject to [1, 10, 100, 1000] @ x == 4", Status::Optimal, std::log(1e6)},
            {"x[5]\nloss = sum(x * log(x))\nsubject to sum(x) == 1", Status::Stationary, -std::log(5)},
            {"x[2]\nloss = sum_squares(x) - log(-x[1] * x[2])", Status::Stationary, 1 + std::log(2)},
            {"x\nloss = x^2 + 16 / x^2", Status::Stationary, 8},
            {"x\nloss = x - 3 * sqrt(x)", Status::Optimal, -2.25},
            {"x start 1\nloss = x^1.5 - x", Status::Optimal, -4.0 / 27},
            {"x\nloss = lgamma(x)", Status::Optimal, std::lgamma(1.4616321449683623)},
            {"x\nloss = x^x", Status::Stationary, std::exp(-std::exp(-1))}};
        for (const auto& test : cases) {
            INFO(std::get<0>(test));
            const Fit fit = Model("param " + std::get<0>(test)).solve(nullptr);
            CHECK(fit.result.status == std::get<1>(test));
            CHECK(fit.result.objective == near(std::get<2>(test), 1e-8));
        }
    }

    TEST_CASE("an edge in the convex model does not use up Newton's steps") {
        // The least of c @ x + sum(x log x) on the simplex is -logsumexp(-c).
        const Fit fit = Model("param x[4]\nloss = sum(x * ([0, 2, 5, 9] + log(x / sum(x))))\nsubject to sum(x) == 1")
                            .solve(nullptr);
        CHECK(fit.result.status == Status::Stationary);
        CHECK(fit.result.objective == near(-std::log(1 + std::exp(-2) + std::exp(-5) + std::exp(-9)), 1e-7));
        CHECK(fit.result.iterations.newton < 12 * fit.result.iterations.mm);
    }

    TEST_CASE("a fit on an edge names it, and claims nothing") {
        for (const char* text : {"sqrt(x) + square(x + 1)", "x^1.5 + x", "log(x) + x^2"}) {
            INFO(std::string(text));
            const Fit fit = Model(std::string("param x\nloss = ") + text).solve(nullptr);
            CHECK(!is_solved(fit.result.status));
            check_contains(Fit::from_json(fit.to_json()).summary(), {"edge of", "(line 2)"});
        }
        const Model model("param x\nloss = 1 + sqrt(x)");
        for (const double x : {1e-30, 1e-100, 0.0, -1.0}) {
            INFO(x);
            CHECK(!is_solved(model.certify(nullptr, {{"x", {{}, {x}}}}).result.status));
        }
        // The square of this x underflows, and the slope there is still steep.
        for (const char* text : {"5 + x^0.1", "2 + x^0.9"}) {
            INFO(std::string(text));
            const Model power(std::string("param x\nloss = ") + text);
            CHECK(!is_solved(power.certify(nullptr, {{"x", {{}, {1e-200}}}}).result.status));
        }
        check_contains(model.explain(), {"The domain", "sqrt(x) (line 2)"});
    }

    TEST_CASE("a domain that is not convex keeps a model from being optimal") {
        const Fit fit = Model("param x\nloss = (x^2 - 1)^1.5 + square(x - 3)").solve(nullptr);
        CHECK(fit.result.status == Status::Stationary);
    }

    TEST_CASE("a normal likelihood gives the mean and the deviation, in dollars, with one group or with hundreds") {
        for (const int groups : {1, 600}) {
            const Table table = table_of({"g", "y"}, 40 * groups, [&](int i) {
                return Numbers{static_cast<double>(i % groups),
                               5e4 + 100 * (i % groups) + (i < 20 * groups ? 2e4 : -2e4)};
            });
            const Fit fit =
                Model("data g : class[G]\nresponse y\nparam m[G], s\nloss = log(s) + square((y - m[g]) / s) / 2")
                    .solve(&table);
            CHECK(fit.result.status == Status::Stationary);
            CHECK(values_of(fit, "m")[0] == near(5e4));
            CHECK(values_of(fit, "s")[0] == near(2e4));
        }
    }

    TEST_CASE("curves with a dose of 0, or with a divisor, are recovered without a start") {
        const Table table = table_of({"x", "y", "z"}, 12, [](int i) {
            const double x = i == 0 ? 0 : std::pow(3, i - 8);
            return Numbers{x, 5 + 90 / (1 + std::pow(x / 0.4, 1.3)), (2 + x) / (1 + 0.5 * x + 0.1 * x * x)};
        });
        for (const char* psi : {"a + b / (1 + (x / k)^n)", "a + b * k^n / (k^n + x^n)"}) {
            const Fit fit =
                Model(std::string("data x\nresponse y\nparam a, b, k, n\npsi = ") + psi + "\nloss = square(y - psi)")
                    .solve(&table);
            CHECK(values_of(fit, "k")[0] == near(0.4));
            CHECK(fit.predict(table).psi[0][0] == near(95));
        }
        const Fit rational =
            Model("data x\nresponse z\nparam c[4]\nloss = square(z - (c[1] + c[2] * x) / (1 + c[3] * x + c[4] * x^2))")
                .solve(&table);
        CHECK(values_of(rational, "c")[3] == near(0.1));
    }
}

} // namespace dcmc::tests
