#include "tests/support.hpp"

#include <algorithm>
#include <numeric>

namespace dcmc::tests {
namespace {

/// y = |x1| + 2 x2 + noise, among `features` normal columns.
Table kinked_table(int rows, int features, double noise) {
    Random random(6);
    Table table;
    Numbers y(rows);
    for (int j = 0; j < features; ++j) {
        Numbers x(rows);
        for (int i = 0; i < rows; ++i) {
            x[i] = random.normal();
            y[i] += j == 0 ? std::abs(x[i]) + noise * random.normal() : static_cast<double>(j == 1) * 2 * x[i];
        }
        table.add(fmt::format("x{}", j + 1), x);
    }
    return table.add("y", y);
}

Numbers residuals_of(const Fit& fit, const Table& table) {
    const Prediction prediction = fit.predict(table);
    Numbers r(prediction.response.size());
    std::ranges::transform(prediction.response, prediction.psi[0], r.begin(), std::minus());
    return r;
}

} // namespace

TEST_SUITE("solving") {

    TEST_CASE("programs with closed forms") {
        const std::vector<std::pair<std::string, Numbers>> cases{
            {"loss = sum_squares(t - [3, 4, 0])\nsubject to norm2(t) <= 1", {0.6, 0.8, 0}},
            {"loss = sum_squares(t - [1, 0.5, -1])\nsubject to t >= 0, sum(t) == 1", {0.75, 0.25, 0}},
            {"loss = sum_squares(t - [3, -0.5, -4]) / 2 + norm1(t)", {2, 0, -3}},
            {"loss = sum_squares(t - [0.5, 2, 9]) / 2 + mcp(t, 1)", {0, 1.5, 9}},
            {"loss = sum_squares(t - [0.3, 0.4, 0]) / 2 + norm2(t)", {0, 0, 0}},
            {"loss = sum(t)\nsubject to abs(t) <= [1, 2, 3]", {-1, -2, -3}},
            {"loss = sum(t - [1, 2, 3] * log(t))\nsubject to t >= 1e-3", {1, 2, 3}},
            {"loss = sum_squares(t - [1, 1.1, 5]) / 2 + norm1(diff(t))", {1.55, 1.55, 4}}};
        for (const auto& test : cases) {
            INFO(test.first);
            const auto& [text, answer] = test;
            const Fit fit = Model("param t[3]\n" + text).solve(nullptr);
            CHECK(fit.result.status <= Status::Stationary);
            for (int j = 0; j < 3; ++j) {
                CHECK(values_of(fit, "t")[j] == near(answer[j], 1e-5));
                CHECK((answer[j] != 0 || text.find("norm2(t) <=") != std::string::npos || values_of(fit, "t")[j] == 0));
            }
        }
    }

    TEST_CASE("a level penalty keeps its digits beside a huge coefficient") {
        const Numbers start{1.4e15};
        for (const auto& [penalty, level] : {std::pair{"mcp", 1.5}, {"scad", 2.35}}) {
            const Model model(fmt::format("param w\nloss = square(w / 1e15 - 1)\nregularizer = {}(w, 0.05)", penalty));
            const Fit fit = model.solve(nullptr, {.init = {{"w", {{}, start}}}});
            CHECK(fit.result.status == Status::Stationary);
            CHECK(fit.result.objective == near(level * 0.05 * 0.05, 1e-9));
        }
    }

    TEST_CASE("a level penalty may have a parameter for its weight") {
        const Model model("param w, lambda\nloss = square(w - 2) / 2 + mcp(w, lambda) + scad(9 + w, lambda)\n"
                          "subject to 1 <= lambda <= 2");
        const Fit fit = model.solve(nullptr);
        CHECK(values_of(fit, "w")[0] == near(1.5, 1e-5));
        CHECK(fit.result.objective == near(0.125 + 1.125 + 2.35, 1e-6));
    }

    TEST_CASE("statuses for problems without an answer") {
        const auto status = [](const std::string& text) {
            return Model("param t[2]\n" + text).solve(nullptr).result.status;
        };
        CHECK(status("loss = sum(t)\nsubject to t >= 1, sum(t) <= 1") == Status::Infeasible);
        CHECK(status("loss = sum(t)\nsubject to norm2(t) <= 1, t[1] >= 1.01") == Status::Infeasible);
        CHECK(status("loss = sum(t)\nsubject to 2 <= t <= 1") == Status::Infeasible);
        CHECK(status("loss = t[1] + t[2]^2") == Status::Unbounded);
        CHECK(status("loss = -sum_squares(t)") == Status::Unbounded);
        CHECK(status("loss = t[2]^2 - exp(t[1])") == Status::Unbounded);
        CHECK(status("loss = t[2]^2 - log(t[1])\nsubject to t[1] >= 1") == Status::Unbounded);
        CHECK(status("loss = -sum(t)\nsubject to t[1] == 2 * t[2]") == Status::Unbounded);
        CHECK(Model("param t start 9999\nloss = exp(exp(t))").solve(nullptr).result.status == Status::NumericalFailure);
    }

    TEST_CASE("separable classes are flagged") {
        Table table;
        table.add("x", Numbers{-2, -1, 1, 2}).add("y", Numbers{0, 0, 1, 1});
        Settings settings;
        settings.constants["lambda"] = "0";
        CHECK(gallery("logistic").solve(&table, settings).result.recedes);
        CHECK_FALSE(gallery("logistic").solve(&table).result.recedes);
    }

    TEST_CASE("a quantile fit has the right share of rows on each side, also when it starts from a sample") {
        for (const int rows : {300, 12000}) {
            const Table table = kinked_table(rows, 3, 1);
            const Numbers r = residuals_of(gallery("quantile").solve(&table), table);
            CHECK(std::ranges::count_if(r, [](double e) { return e < -1e-7; }) <= rows * 3 / 4);
            CHECK(std::ranges::count_if(r, [](double e) { return e > 1e-7; }) <= rows / 4);
        }
    }

    TEST_CASE("the lasso meets its optimality conditions with more features than rows") {
        for (const int features : {250, 900}) { // In the space of the rows, and by working sets.
            const Table table = kinked_table(40, features, 0.1);
            const Fit fit = Model("features x[d]\nresponse y\nparam w[d]\npsi = w @ x\nloss = square(y - psi) / "
                                  "2\nregularizer = 0.2 * norm1(w)")
                                .solve(&table);
            CHECK(fit.result.status == Status::Optimal);
            const Numbers r = residuals_of(fit, table);
            const Numbers w = values_of(fit, "w");
            for (int j = 0; j < features; ++j) {
                const double pull = std::inner_product(r.begin(), r.end(), table.columns[j].numbers->begin(), 0.0) / 40;
                CHECK((w[j] == 0 ? std::abs(pull) <= 0.20001 : pull == near(std::copysign(0.2, w[j]), 1e-5)));
            }
        }
    }

    TEST_CASE("a fit by working sets ends well when the first test of all parameters fails, and MM takes no step") {
        Table table;
        for (int j = 1; j <= 520; ++j) {
            const auto x = [j](int i) { return ((i * i * j + 3 * i * j * j + j) % 1009 - 504) / 256.0; };
            table.add(fmt::format("x{}", j), Numbers{x(1), x(2)});
        }
        table.add("y", Numbers{-1, 1});
        const Model model("features x[d]\nresponse y\nparam w[d]\npsi = w @ x\nloss = min(hinge(y * psi), 2)\n"
                          "regularizer = scad(w, 0.3)");
        const Fit fit = model.solve(&table, with_method(Method::Auto));
        CHECK(fit.result.status == Status::Stationary);
        CHECK(fit.result.objective < 1); // That of w = 0.
    }

    TEST_CASE("units change neither the answer nor the work") {
        const Table plain = kinked_table(200, 2, 0.3);
        Table scaled;
        for (const auto& [c, factor] : {std::pair{0, 1e-6}, {1, 1e7}, {2, 1e3}}) {
            Numbers values = *plain.columns[c].numbers;
            std::ranges::transform(values, values.begin(), [f = factor](double x) { return f * (x + 50); });
            scaled.add(plain.columns[c].name, values);
        }
        const Fit a = gallery("max_affine").solve(&plain, {{{"k", "2"}}});
        const Fit b = gallery("max_affine").solve(&scaled, {{{"k", "2"}}});
        CHECK(b.result.objective / 1e6 == near(a.result.objective));
        CHECK(b.result.iterations.newton <= 2 * a.result.iterations.newton + 5);
    }

    TEST_CASE("constant and collinear columns, spare pieces, exact fits and few rows all give an answer") {
        Table table = kinked_table(60, 2, 0);
        table.add("same", *table.columns[1].numbers).add("constant", Numbers(60, 7.0));
        const Fit exact = gallery("piecewise_affine").solve(&table, {{{"k1", "4"}}});
        CHECK(exact.result.status == Status::Stationary);
        CHECK(exact.result.objective < 1e-10);
        CHECK(values_of(gallery("least_squares").solve(&table), "w")[3] == 0);
        const Table few = kinked_table(3, 8, 1);
        CHECK(gallery("least_squares").solve(&few).result.objective < 1e-10);
    }

    TEST_CASE("threads change no bit, over starts or over rows") {
        for (const int rows : {200, 9000}) {
            const Table table = kinked_table(rows, 2, 0.3);
            Settings settings = with_method(Method::Auto, rows == 200 ? 6 : 1);
            settings.solver.threads = 1;
            const Fit one = gallery("piecewise_affine").solve(&table, settings);
            settings.solver.threads = 3;
            CHECK(gallery("piecewise_affine").solve(&table, settings).result.parameters == one.result.parameters);
        }
    }

    TEST_CASE("a whole weight equals repeating the row") {
        const std::string model =
            "features x[d] : standardized\nresponse y\nweights n\nparam w[d], b\npsi = w @ x + b\n"
            "loss = huber(y - psi, 1)\nregularizer = 0.1 * norm1(w)\nsubject to mean(psi) >= 4, psi <= 6";
        const Table weighted = parse_table("a", "x,n,y\n1,2,1\n2,1,5\n4,3,4\n900,0,3\n");
        const Table repeated = parse_table("b", "x,n,y\n1,1,1\n1,1,1\n2,1,5\n4,1,4\n4,1,4\n4,1,4\n");
        CHECK(Model(model).solve(&weighted).result.objective == near(Model(model).solve(&repeated).result.objective));
    }

    TEST_CASE("constraints on a mean and on every row hold, and bind") {
        const Table table = sample("rents");
        const std::string head =
            "features x[d]\nresponse y\nparam w[d], b\npsi = w @ x + b\nloss = square(y - psi)\nsubject to ";
        const Numbers r = residuals_of(Model(head + "mean(relu(y - psi)) <= 20").solve(&table), table);
        CHECK(std::accumulate(r.begin(), r.end(), 0.0, [](double sum, double e) { return sum + std::max(e, 0.0); }) /
                  200 ==
              near(20));
        CHECK(std::ranges::max(residuals_of(Model(head + "psi >= y").solve(&table), table)) == near(0, 1e-7));
    }

    TEST_CASE("a limit keeps the best point, and a later solve goes on from it") {
        const Table table = sample("rents");
        Settings settings;
        settings.solver.max_iterations = 1;
        const Fit stopped = gallery("quantile").solve(&table, settings);
        CHECK(stopped.result.status == Status::LimitReached);
        const Fit resumed = gallery("quantile").solve(&table, {.init = stopped.point()});
        CHECK(resumed.result.history[0].objective <= stopped.result.objective);
        CHECK(resumed.result.objective == near(gallery("quantile").solve(&table).result.objective));
    }
}

} // namespace dcmc::tests
