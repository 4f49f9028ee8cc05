// Badly scaled models whose answers are known in closed form, and the proofs of the statuses without an answer.

#include "tests/support.hpp"

#include <cmath>

namespace dcmc::tests {
namespace {

Fit solved(const std::string& model) {
    return Model(model).solve(nullptr);
}

Status verdict_at(const std::string& model, double x, double y) {
    return Model("param x, y\n" + model).certify(nullptr, {{"x", {{}, {x}}}, {"y", {{}, {y}}}}).result.status;
}

const std::string line_model = "data x\nresponse y\nparam w, b\npsi = w * x + b\n";

Table table_of(Numbers x, Numbers y) {
    Table table;
    table.add("x", std::move(x));
    table.add("y", std::move(y));
    return table;
}

} // namespace

TEST_CASE("badly scaled models reach their minima") {
    const std::vector<std::pair<std::string, double>> cases{
        {"param a, b\nloss = (a + 1e-6 * b - 1)^2 + (b - 3)^2", 0},
        {"param a, b\nloss = a * b^2 + (b - 3)^2\nsubject to a >= 0", 0},
        {"param a, b, c\nloss = (a + c) * b^2 + (b - 3)^2\nsubject to a + c >= 0", 0},
        {"param b, v[2]\nloss = sum(v * ([0, 1] - b)^2)\nsubject to v >= 0, sum(v) == 1", 0},
        {"param x, z\nloss = z - x\nsubject to x <= 1e8 * z, 0 <= z <= 1", 1 - 1e8},
        {"param x, y\nloss = 1e-6 * y - x\nsubject to y >= x^2", -250000},
        {"param x\nloss = x\nsubject to 1 / x <= 1e-5, x >= 1", 1e5},
        {"param x, y\nloss = abs(x - 1) + (y - 1e6)^2", 0},
        {"param x start 3, y start 1\nloss = x^4 + abs(y)", 0},
        {"param x, y\nloss = exp(x) + exp(y)\nsubject to x + y >= 200", 2 * std::exp(100.0)},
        {"param x[2] start 1\nloss = sum_squares([x[1] - 1e6, x[2] - 2e-6, x[1] * x[2] - 2])", 0},
        {"param x[20]\nloss = -x[20]\nsubject to x[1] <= 1, x[2..20] <= 3 * x[1..19]", -std::pow(3.0, 19)},
        {"param x[20]\nloss = -x[20]\nsubject to x[1] <= 1, x[2..20] <= 10 * x[1..19]", -1e19},
        {"param a\nloss = 1e18 * exp(-a)\nsubject to a <= 40", 1e18 * std::exp(-40.0)},
        {"param x[3]\nloss = sum(x)\nsubject to norm2(x / [1e-4, 1, 1e6]) <= 1", -std::hypot(1e-4, 1.0, 1e6)},
        {"param a\nloss = a\nsubject to exp(2020 - a) <= 1", 2020},
        {"param a\nloss = exp(a - 2020) + exp(2020 - a)", 2},
        {"param x[60] start [i for i in 1..60]\nloss = max(x^2)", 0},
        {"param x[250] start [i for i in 1..250]\nloss = max(abs(x))", 0},
    };
    for (const auto& known : cases) {
        INFO(known.first);
        const Fit fit = solved(known.first);
        CHECK(fit.result.status <= Status::Stationary);
        CHECK(fit.result.objective == near(known.second, 1e-9));
    }
}

TEST_CASE("a tiny objective is still minimised") {
    const Fit fit = solved("param t\nloss = 1e6 * exp(-0.02 * t)\nsubject to 1900 <= t <= 2100");
    CHECK(fit.result.status == Status::Optimal);
    CHECK(values_of(fit, "t")[0] == 2100);
}

TEST_CASE("a heavy penalty is followed along its curved kink") {
    struct Case {
        std::string penalty;
        std::string rest;
        double minimum = 0;
    };
    const std::vector<Case> cases{{"abs(y - x^2)", "(1 - x)^2", 0},
                                  {"abs(x^2 + y^2 - 1)", "3 * x + 4 * y", -5},
                                  {"abs(x * y - 4)", "x^2 + y^2", 8},
                                  {"relu(4 - x^2 - y^2)", "(x - 0.3)^2 + (y - 0.4)^2", 2.25}};
    for (const Case& known : cases) {
        for (const std::string weight : {"1e3", "1e6", "1e8"}) {
            const std::string loss = "loss = " + weight + " * " + known.penalty + " + " + known.rest;
            INFO(loss);
            const Fit fit = solved("param x, y\n" + loss);
            CHECK(fit.result.status == Status::Stationary);
            // The weight multiplies the rounding error of the penalty.
            CHECK(std::abs(fit.result.objective - known.minimum) < 1e-6 + 1e-13 * std::stod(weight));
        }
    }
    CHECK(verdict_at("loss = 1e8 * abs(y - x^2) + (1 - x)^2", 0.5, 0.25) == Status::NotStationary);
    CHECK(verdict_at("loss = 1e8 * abs(y - x^2) + (1 - x)^2", 1, 1) == Status::Stationary);
    const Model chain("param x[4]\nloss = 1e8 * sum(abs(x[2..4] - x[1..3]^2)) + (x[1] - 2)^2");
    CHECK(chain.certify(nullptr, {{"x", {{4}, {1.5, 2.25, 5.0625, 25.62890625}}}}).result.status ==
          Status::NotStationary);
    // This one falls to second order only.
    CHECK(verdict_at("loss = 1 + min(max(1 - y, x - 1), (x - y + 1) * (y - 1)) + norm1([x - 1, y - 1])", 1, 1) ==
          Status::Stationary);
}

TEST_CASE("rounding error far from the point is no descent") {
    // Polak's sixth minimax problem has degree 32, and its minimum is -44.
    const Fit fit = solved("param x[4] start 0\nlet u = x[1] - (x[4] + 1)^4\nlet v = x[2] - u^4\n"
                           "let r = u^2 + v^2 + x[3]^2\n"
                           "loss = r + x[3]^2 + x[4]^2 - 5 * u - 5 * v - 21 * x[3] + 7 * x[4] + 10 * max([0,\n"
                           "    r + x[4]^2 + u - v + x[3] - x[4] - 8, r + v^2 + 2 * x[4]^2 - u - x[4] - 10,\n"
                           "    r + 2 * u - v - x[4] - 5])");
    CHECK(fit.result.status == Status::Stationary);
    CHECK(fit.result.objective == near(-44, 1e-8));
}

TEST_CASE("an outlier hides nothing of the other rows") {
    const Numbers x{1, 2, 3, 4, 5, 6, 7};
    for (const double fill : {1e9, 9.97e36}) {
        // Six rows lie on y = 2 x + 1, so no other line has a smaller sum of absolute errors.
        const Table table = table_of(x, {3, 5, 7, fill, 11, 13, 15});
        const Fit fit = Model(line_model + "loss = abs(y - psi)").solve(&table);
        CHECK(fit.result.status == Status::Optimal);
        CHECK(values_of(fit, "w")[0] == near(2, 1e-9));
        CHECK(values_of(fit, "b")[0] == near(1, 1e-9));
        const Point off{{"w", {{}, {2}}}, {"b", {{}, {1.5}}}};
        CHECK(Model(line_model + "loss = abs(y - psi)").certify(&table, off).result.status == Status::NotStationary);
    }
    // w = 2 and b = -5 give every row its margin.
    const Table classes = table_of({1, 2, 3, 4, 1e12}, {-1, -1, 1, 1, 1});
    const Fit fit = Model(line_model + "loss = hinge(y * psi)").solve(&classes);
    CHECK(fit.result.status == Status::Optimal);
    CHECK(fit.result.objective == near(0, 1e-9));
}

TEST_CASE("a mean that an outlier dominates has all its digits") {
    const Table table = table_of({1, 2, 3, 4, 5, 6, 7}, {1e11, 1, 2, 3, 4, 5, 6});
    const Fit fit = Model(line_model + "loss = (y - psi)^2\nsubject to w >= 0").solve(&table);
    CHECK(values_of(fit, "w")[0] == 0);
    CHECK(values_of(fit, "b")[0] == near((1e11 + 21) / 7, 1e-11));
}

TEST_CASE("nothing is claimed when one row leaves the others no digits") {
    Table table;
    table.add("p", Numbers{1e30, 1, 2, 3, 4, 5});
    table.add("q", Numbers{1e30, 3, 1, 4, 1, 5});
    table.add("y", Numbers{0, -2, 1, -1, 3, 0}); // p - q fits every row.
    const Fit fit = Model("features x[d]\nresponse y\nparam w[d]\npsi = w @ x\nloss = abs(y - psi)").solve(&table);
    CHECK((!is_solved(fit.result.status) || fit.result.objective < 1e-9));
}

TEST_CASE("a smooth fit has ten digits") {
    // Freudenstein and Roth's function has a large residual at its local minimum, where 3 y^2 - 4 y - 6 = 0.
    const Fit fit = Model("param x start 15, y start -2\n"
                          "loss = (x - 13 + ((5 - y) * y - 2) * y)^2 + (x - 29 + ((y + 1) * y - 14) * y)^2")
                        .solve(nullptr, with_method(Method::Auto));
    const double y = (2 - std::sqrt(22.0)) / 3;
    CHECK(fit.result.status == Status::Stationary);
    CHECK(values_of(fit, "y")[0] == near(y, 1e-10));
    CHECK(values_of(fit, "x")[0] == near(21 + 8 * y - 3 * y * y, 1e-10));
}

TEST_CASE("a scale is estimated within its bound") {
    const Numbers y{3e6, 5e6, 4e6, 8e6};
    const Table table = table_of(y, y);
    const Fit fit =
        Model("response y\nparam m, s\npsi = m\nloss = log(s) + ((y - psi) / s)^2 / 2\nsubject to s >= 1e-6")
            .solve(&table);
    CHECK(fit.result.status == Status::Stationary);
    CHECK(values_of(fit, "m")[0] == near(5e6, 1e-9));
    CHECK(values_of(fit, "s")[0] == near(std::sqrt(3.5) * 1e6, 1e-9));
}

TEST_CASE("a small slope is no small gap") {
    CHECK(verdict_at("loss = 1 + abs(x) - 1e-12 * y\nsubject to y <= 1e12", 0, 0) == Status::NotStationary);
    CHECK(verdict_at("loss = x - 1.000000001 * y\nsubject to x >= y, y <= 1e12", 0, 0) == Status::NotStationary);
    CHECK(verdict_at("loss = 1e-30 * (x - 1)^2 + 1e-30 * y^2", 0, 0) == Status::NotStationary);
    CHECK(verdict_at("loss = x^2 - y^2", 0, 0) == Status::Stationary);
}

TEST_CASE("a violation is judged against its own terms") {
    CHECK(verdict_at("loss = 1e20 * x^2\nsubject to x + y >= 1e-15", 0, 0) == Status::NotStationary);
    CHECK(verdict_at("loss = (x - y)^2\nsubject to x + y == 0.3", 0.15, 0.1 + 0.05) == Status::Optimal);
}

TEST_CASE("infeasible names the constraints that conflict") {
    const Fit fit = solved("param x, y, z\nloss = x^2 + z^2\nsubject to z >= 1\n"
                           "subject to x + y >= 1700000001\nsubject to x + y <= 1700000000");
    CHECK(fit.result.status == Status::Infeasible);
    const std::vector<std::string> conflicts{"x + y >= 1700000001 (line 4)", "x + y <= 1700000000 (line 5)"};
    CHECK(fit.result.certificate.conflicts == conflicts);
    check_contains(fit.summary(), conflicts);
    CHECK(Fit::from_json(fit.to_json(), "fit").result.certificate.conflicts == conflicts);

    CHECK(solved("param x[3]\nloss = x[1]\nsubject to norm2(x - 1e6) <= 1, norm2(x - 1e6 - 2) <= 1").result.status ==
          Status::Infeasible);
    // One millisecond of Unix time.
    CHECK(solved("param a, b\nloss = a\nsubject to a - b >= 1, b >= a, a >= 1.7e12").result.status ==
          Status::Infeasible);
    CHECK(solved("param a, b\nloss = a\nsubject to a - b >= 1, b + 1 >= a, a >= 1.7e12").result.status ==
          Status::Optimal);
    CHECK(solved("param x\nloss = x^2\nsubject to exp(x) <= 0").result.status == Status::Infeasible);
}

TEST_CASE("a mean is held to the rounding of its own terms") {
    const std::string head = line_model + "loss = (y - psi)^2\nsubject to ";
    // The column is centred but for rounding, so its mean asks for nothing.
    const Table table = table_of({0.1, 0.2, -0.3}, {1.7e9 + 1, 1.7e9 + 2, 1.7e9 - 3});
    const Fit free = Model(head + "mean(x * b) == 0").solve(&table);
    CHECK(free.result.status == Status::Optimal);
    CHECK(values_of(free, "w")[0] == near(10, 1e-6));
    CHECK(Model(head + "mean(psi - y) >= 0.01, mean(y - psi) >= 0").solve(&table).result.status == Status::Infeasible);
    CHECK(Model(head + "mean(psi - y) >= 0.5").solve(&table).result.objective == near(0.25, 1e-5));
}

TEST_CASE("the rounding error in the means of standardized columns gives no unit") {
    // With centred columns the intercept is apart from the slopes. Holding it at 9, and not at the mean 4, costs 25.
    const Table table = parse_table("a", "p,q,y\n0.1,7,1\n0.7,2,5\n0.3,3,4\n1.9,11,2\n1.3,5,8\n");
    const std::string head = "features x[d] : standardized\nresponse y\nparam w[d], b\npsi = w @ x + b\n"
                             "loss = (y - psi)^2\n";
    const double free = Model(head).solve(&table).result.objective;
    for (const char* constraint :
         {"subject to b >= 9", "subject to b == 9", "subject to mean(psi) >= 9", "subject to b + 1e-17 * w[1] >= 9"}) {
        INFO(constraint);
        const Fit fit = Model(head + constraint).solve(&table);
        CHECK(fit.result.status == Status::Optimal);
        CHECK(fit.result.objective == near(free + 25, 1e-9));
    }
}

TEST_CASE("without a proof, a model is not called infeasible") {
    // Its violation tends to 0 as x grows, so no multipliers give a contradiction.
    const Fit fit = solved("param x, y\nloss = y^2\nsubject to y >= 1 / x, x >= 1, y <= 0");
    CHECK(fit.result.status == Status::NoFeasiblePoint);
    CHECK(Fit::from_json(fit.to_json(), "fit").result.status == Status::NoFeasiblePoint);
    // This one is feasible, far out.
    CHECK(solved("param x[25]\nloss = x[25]\nsubject to x[1] >= 1, x[2..25] >= 3 * x[1..24]").result.objective ==
          near(std::pow(3.0, 24), 1e-9));
}

TEST_CASE("unbounded gives a ray, and names the parameters that run away") {
    const Fit fit = solved("param x, y, z\nloss = (z - 5)^2 - x\nsubject to x + 2 * y == 7");
    CHECK(fit.result.status == Status::Unbounded);
    const Numbers& ray = fit.result.certificate.direction;
    REQUIRE(ray.size() == 3);
    CHECK(ray[0] > 0);
    CHECK(ray[0] + 2 * ray[1] == near(0, 1e-11));
    CHECK(ray[2] == 0);
    check_contains(fit.summary(), {"x up, y down"});
    CHECK(solved("param x\nloss = -log(x)\nsubject to x >= 1").result.status == Status::Unbounded);
    CHECK(solved("param x\nloss = 1e-30 * x^2 - x").result.objective == near(-2.5e29, 1e-9));
}

TEST_CASE("starts that were compared on a sample are listed on all rows") {
    Random random(1);
    Numbers x(8000);
    Numbers y(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
        x[i] = random.normal();
        y[i] = std::abs(x[i]) + 0.5 * random.normal();
    }
    const Table table = table_of(x, y);
    const Fit fit = Model("data x\nresponse y\nparam w[2], b[2]\npsi = max(w * x + b)\nloss = (y - psi)^2")
                        .solve(&table, with_method(Method::Auto, 5));
    CHECK(fit.result.sample_rows == 2500);
    CHECK(fit.result.starts_at_best_in_sample > 1);
    for (const runtime::StartSummary& start : fit.result.starts) {
        CHECK(start.objective >= fit.result.objective);
    }
    check_contains(fit.summary(), {"on a sample of 2500 rows"});
    CHECK(Fit::from_json(fit.to_json(), "fit").result.sample_rows == 2500);
}

} // namespace dcmc::tests
