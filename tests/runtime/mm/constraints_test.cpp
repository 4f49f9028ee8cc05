// Nonconvex constraints. The numbered problems and their minima are those of Hock and Schittkowski (1981).

#include "tests/support.hpp"

#include <cmath>

namespace dcmc::tests {
namespace {

Status status_at(const std::string& model, const Numbers& x) {
    return Model(model).certify(nullptr, {{"x", {{std::ssize(x)}, x}}}).result.status;
}

} // namespace

TEST_SUITE("mm") {

    TEST_CASE("one start reaches the known minimum on curved and kinked constraints") {
        const std::vector<std::pair<std::string, double>> cases{
            {"x[2] start [2, 2]\nloss = log(1 + x[1]^2) - x[2]\nsubject to (1 + x[1]^2)^2 + x[2]^2 == 4",
             -std::sqrt(3)}, // 7
            {"x[3] start 0\nloss = [4, 2, 2] @ x^2 + [-33, 16, -24] @ x\nsubject to 3 * x[1] - 2 * x[2]^2 == 7, 4 * "
             "x[1] - x[3]^2 == 11",
             -143.6461422}, // 61
            {"x[4] start [1, 5, 5, 1]\nloss = x[1] * x[4] * sum(x[1..3]) + x[3]\nsubject to x[1] * x[2] * x[3] * x[4] "
             ">= 25, sum_squares(x) == 40, 1 <= x <= 5",
             17.0140173}, // 71
            {"x[3] start [1, 0, 0]\nloss = [1, 2, 2] @ x\nsubject to 1 <= sum_squares(x) <= 1", -3},
            {"x[3] start [1, 0, 0]\nloss = [1, 2, 2] @ x\nsubject to 1e8 * norm2(x) == 1e8", -3},
            {"x[4] start [1, 0, 0, 0]\nloss = sum_squares(x - [0.1, 0.2, -3, 0.1])\nsubject to norm1(x) == 1", 4.06},
            {"x[3] start [1, 0.3, 0.2]\nloss = norm1(x - [0.1, 0.2, 3])\nsubject to sum_squares(x) == 1",
             3 - std::sqrt(0.95)},
            {"x[4] start [2, 1, -2, 0]\nloss = sum_squares(x - [3, 1, -2, 0.5])\nsubject to norm1(x) <= "
             "sum_largest(abs(x), 2)",
             1.25}};
        for (const auto& test : cases) {
            for (const Method method : {Method::Auto, Method::Mm}) {
                INFO(test.first, " by ", std::string(name_of(method)));
                const Fit fit = Model("param " + test.first).solve(nullptr, with_method(method));
                CHECK(fit.result.status == Status::Stationary);
                CHECK(fit.result.objective == near(test.second, 1e-7));
            }
        }
    }

    TEST_CASE("the search finds the lowest of several sets of active constraints") {
        const std::vector<std::pair<std::string, double>> cases{
            // Five points in a square lie furthest apart at its corners and its centre.
            {"X[5, 2], r\nloss = -r\nsubject to 0 <= X <= 1, [norm2(X[i] - X[j]) for i in 1..5 for j in 1..5 if i < j] "
             ">= r",
             -std::sqrt(0.5)},
            // Pooling: 300 of a and of c make 600 of the first product, and 1 is gained on each.
            {"a, b, c[2], p[2], q\nloss = 6 * a + 16 * b + 10 * sum(c) - [9, 15] @ (p + c)\nsubject to a >= 0, b >= 0, "
             "c >= 0, p >= 0, 1 <= q <= 3, a + b == sum(p), p + c <= [600, 200], q * sum(p) == 3 * a + b, "
             "q * p + 2 * c <= [2.5, 1.5] * (p + c)",
             -600}};
        for (const auto& test : cases) {
            INFO(test.first);
            const Fit fit = Model("param " + test.first).solve(nullptr);
            CHECK(fit.result.status == Status::Stationary);
            CHECK(fit.result.objective == near(test.second, 1e-7));
        }
    }

    TEST_CASE("a convex model that shrinks to a point proves nothing") {
        CHECK(status_at("param x[2]\nloss = x[2]\nsubject to sum_squares(x) <= 1, sum_squares(x) >= 1", {1, 0}) ==
              Status::NotStationary);
        CHECK(status_at("param x[2]\nloss = x[2]\nsubject to norm2(x) <= 1, norm2(x) >= 1", {1, 0}) ==
              Status::NotStationary);
        CHECK(!is_solved(status_at("param x[2]\nloss = x[1]\nsubject to x[1]^2 <= x[2]^2", {0, 0})));
        CHECK(!is_solved(
            status_at("param x[2]\nloss = x[1]\nsubject to x[1]^2 + (x[2] - 1)^2 <= 1, x[2] <= x[1]^2", {0, 0})));
    }

    TEST_CASE("each branch of a constraint is tested") {
        const std::string either = "\nsubject to min(x[1], x[2]) <= 0, x >= -1";
        CHECK(status_at("param x[2]\nloss = abs(x[1]) - x[2]" + either, {0, 0}) == Status::NotStationary);
        CHECK(status_at("param x[2]\nloss = abs(x[2]) - x[1]" + either, {0, 0}) == Status::NotStationary);
        CHECK(status_at("param x[2]\nloss = 2 * abs(x[1] - x[2]) - x[1] - x[2]" + either, {0, 0}) ==
              Status::Stationary);
    }

    TEST_CASE("only convex constraints are proved to conflict, and only a convex set is optimal") {
        const auto status = [](const std::string& constraints) {
            return Model("param x[2]\nloss = sum_squares(x - 0.1)\nsubject to " + constraints)
                .solve(nullptr)
                .result.status;
        };
        CHECK(status("x[1] * x[2] >= 1, sum_squares(x) <= 1") == Status::NoFeasiblePoint);
        CHECK(status("x[1] * x[2] >= 1, sum(x) <= 1, sum(x) >= 2") == Status::Infeasible);
        CHECK(status("norm2(x) >= 1") == Status::Stationary);
    }

    TEST_CASE("the leading eigenvector is found on the sphere") {
        const Table table = parse_table("t", "a,b\n3000,3000\n-1000,1000\n");
        const Fit fit =
            Model("features x[d]\nparam w[d]\nloss = -square(w @ x)\nsubject to sum_squares(w) == 1").solve(&table);
        CHECK(fit.result.objective == near(-9e6, 1e-10));
        CHECK(values_of(fit, "w")[0] == near(values_of(fit, "w")[1]));
    }

    TEST_CASE("a Neyman-Pearson classifier keeps its false alarms") {
        const Table table = sample("screening");
        const Prediction prediction = gallery("neyman_pearson").solve(&table).predict(table);
        Numbers alarms(2);
        Numbers rows(2);
        for (std::size_t i = 0; i < prediction.response.size(); ++i) {
            ++rows[prediction.response[i] > 0 ? 1 : 0];
            alarms[prediction.response[i] > 0 ? 1 : 0] += prediction.psi[0][i] > 0 ? 1 : 0;
        }
        CHECK(alarms[0] <= 0.1 * rows[0]);
        CHECK(alarms[1] >= 0.4 * rows[1]);
    }
}

TEST_CASE("a minimum at degenerate constraints is never refuted by a step that breaks them") {
    for (const auto& [model, x] : std::vector<std::pair<std::string, Numbers>>{
             {"param x[3]\nloss = x[1] + x[2] - x[3]\nsubject to x[3] <= 4 * x[1]\nsubject to x[3] <= 4 * "
              "x[2]\nsubject to x[1] * x[2] == 0\nsubject to x[1..2] >= 0",
              {0, 0, 0}},
             {"param x[2]\nloss = (x[1] - 2)^2 + x[2]^2\nsubject to (1 - x[1])^3 >= x[2]\nsubject to x >= 0", {1, 0}},
             {"param x[2]\nloss = x[1]\nsubject to x[2]^2 <= (x[1] - 1)^3", {1, 0}},
             {"param x[1]\nloss = x[1]\nsubject to x[1]^2 <= 0", {0}},
             {"param x[1]\nloss = x[1]\nsubject to x[1]^3 >= 0", {0}}}) {
        CHECK(status_at(model, x) != Status::NotStationary);
    }
    CHECK(status_at("param x[2]\nloss = sum(x)\nsubject to max(x) >= 0", {0, 0}) == Status::NotStationary);
    CHECK(status_at("param x[2]\nloss = 1e9 + x[1]\nsubject to sum_squares(x) == 1", {0, 1}) == Status::NotStationary);
    CHECK(status_at("param x[2]\nloss = sum_squares(x - 1)\nsubject to x[1] * x[2] == 0", {0, 0}) ==
          Status::NotStationary);
}

TEST_CASE("nothing is claimed far out on a parabola, or beyond a far bound") {
    CHECK(status_at("param x[2]\nloss = -x[1]\nsubject to x[2] == x[1]^2", {1e84, 1e168}) > Status::WeaklyStationary);
    CHECK(Model("param x\nloss = -x\nsubject to x <= 1e300").solve(nullptr).result.status != Status::Unbounded);
}

} // namespace dcmc::tests
