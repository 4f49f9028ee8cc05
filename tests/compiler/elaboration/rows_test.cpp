// The parts of the language that depend on the row: conditions, indices, vector responses, means and dates.

#include "tests/support.hpp"

#include <cmath>

namespace dcmc::tests {
namespace {

/// psi in each row, at these parameters.
Numbers psi_at(const std::string& model, const Table& table, const Point& point) {
    const Fit fit = Model(model + "\nloss = square(psi)").certify(&table, point);
    return Fit::from_json(fit.to_json()).predict(table).psi[0];
}

void check_near(const Numbers& found, const Numbers& truth, double tolerance = 1e-12) {
    REQUIRE(found.size() == truth.size());
    for (std::size_t k = 0; k < truth.size(); ++k) {
        CHECK(found[k] == near(truth[k], tolerance));
    }
}

} // namespace

TEST_SUITE("elaboration") {

    TEST_CASE("the branch that a row does not take needs no value there") {
        const Table table = parse_table("t", "x\n-1\n0\n1\n2000\n");
        const auto psi = [&](const std::string& text) {
            return psi_at("data x\nparam t\npsi = " + text, table, {{"t", {{}, {2}}}});
        };
        check_near(psi("t * log(x) if x > 0 else -t"), {-2, -2, 0, 2 * std::log(2000)});
        check_near(psi("log(t * x) if x > 0 else log(t - x)"), {std::log(3), std::log(2), std::log(2), std::log(4000)});
        check_near(psi("exp(t * x) if x < 10 else t"), {std::exp(-2), 1, std::exp(2), 2});
        check_near(psi("t if x > 0 and log(x) > 1 else (t / x if x != 0 else 7)"), {-2, 7, 2, 2});
        check_near(psi("t + (1 if x <= 0 or 1 / x < 0.5 else 0)"), {3, 3, 2, 3});
        check_contains(error_of([&] { psi("t * log(x) if x >= 0 else 0"); }), {"not a finite number", "line 3"});
    }

    TEST_CASE("a generator leaves out the elements that a row's condition rules out") {
        const Table table = parse_table("t", "g\na\nb\nc\n");
        const auto psi = [&](const std::string& text) {
            return psi_at("data g : class[G]\nparam v[G]\npsi = " + text, table, {{"v", {{3}, {-1, -5, -3}}}});
        };
        check_near(psi("max(v[j] for j in 1..G if j != g)"), {-3, -1, -1});
        check_near(psi("min(v[j] for j in 1..G if j >= g)"), {-5, -5, -3});
        check_near(psi("sum(v[j] for j in 1..G if j < g)"), {0, -1, -6});
        check_near(psi("logsumexp(v[j] for j in 1..G if j == g)"), {-1, -5, -3});
        check_contains(error_of([&] { psi("max(v[j] for j in 1..G if j < g)"); }), {"gives no values", "line 2"});
    }

    TEST_CASE("an index picks its entry in each row, on any axis and through any function") {
        const Table table = parse_table("t", "g,h,x\nb,10,2\na,9,3\nb,9,5\n");
        const Point point{{"A", {{2, 2, 2}, {1, 2, 3, 4, 5, 6, 7, 8}}}};
        const auto psi = [&](const std::string& text) {
            return psi_at("data g : class[G], h : class[H], x\nparam A[G, H, 2]\npsi = " + text, table, point);
        };
        check_near(psi("A[g, h, 2]"), {8, 2, 6});
        check_near(psi("A[1, :, g] @ [1, x]"), {10, 10, 22});
        check_near(psi("(A @ [1, x])[g, h]"), {23, 7, 35});
        check_near(psi("([1, x] @ A[2])[h]"), {22, 26, 40});
        check_near(psi("square(A[1, 1] - x)[g] * x"), {0, 12, 45});
        check_near(psi("concat(0, exp(A[1, 1]), x)[g + h]"), {2, std::exp(1), std::exp(2)});
        check_near(psi("A[1, 1, g - 1] if g > 1 else x"), {1, 3, 1});
        check_contains(error_of([&] { psi("A[1, 1, g + 1]"); }), {"this index is 3 at line 2"});
    }

    TEST_CASE("fixed effects give the within estimator, with few levels and with thousands") {
        for (const int groups : {7, 2000}) {
            Random random(groups);
            const Table table = table_of({"g", "x", "y"}, 3 * groups, [&](int i) {
                const double x = i % groups + random.normal();
                return Numbers{static_cast<double>(i % groups), x, 2 * x - 3 * (i % groups) + random.normal()};
            });
            double moment = 0;
            double squares = 0;
            for (int i = 0; i < 3 * groups; ++i) {
                const auto x = [&](int row) { return table.columns[1].number(row % (3 * groups)); };
                const double centred = x(i) - (x(i) + x(i + groups) + x(i + 2 * groups)) / 3;
                moment += centred * table.columns[2].number(i);
                squares += centred * centred;
            }
            const Fit fit =
                Model("data g : class[G], x\nresponse y\nparam w, a[G]\npsi = w * x + a[g]\nloss = square(y - psi)")
                    .solve(&table);
            CHECK(fit.result.status == Status::Optimal);
            CHECK(values_of(fit, "w")[0] == near(moment / squares, 1e-6));
            check_contains(error_of([&] { std::ignore = fit.predict(parse_table("new", "g,x\n-4,1\n")); }),
                           {"the level '-4' was not seen"});
        }
    }

    TEST_CASE("a large factorization leaves the saddle at 0, and recovers its table") {
        Random random(1);
        const Table table = table_of({"i", "j", "y"}, 4000, [&](int) {
            const auto i = static_cast<double>(random.below(300));
            const auto j = static_cast<double>(random.below(250));
            return Numbers{i, j, (2 + std::sin(i)) * (1.5 + std::cos(j))};
        });
        const Fit fit = Model("data i : class[R], j : class[C]\nresponse y\nparam u[R], v[C]\npsi = u[i] * v[j]\nloss "
                              "= square(y - psi)\nregularizer = 1e-9 * (sum_squares(u) + sum_squares(v))")
                            .solve(&table);
        CHECK(fit.result.status == Status::Stationary);
        CHECK(fit.predict(table).scores.at("mse") < 1e-8);
    }

    TEST_CASE("classes of one size share their levels") {
        const Table table = parse_table("t", "home,away,y\nA,B,1\nB,C,2\nA,C,3\n");
        const Fit fit = Model("data home : class[T], away : class[T]\nresponse y\nparam s[T]\npsi = s[home] - "
                              "s[away]\nloss = square(y - psi)\nsubject to s[3] == 0")
                            .solve(&table);
        check_near(values_of(fit, "s"), {3, 2, 0}, 1e-8);
        CHECK(fit.params[0].labels[0] == std::vector<std::string>{"A", "B", "C"});
    }

    TEST_CASE("a vector response is fitted and scored entry by entry") {
        const Table table = parse_table("t", "p,x,q\n1,0,5\n3,1,4\n8,2,3\n");
        const Model model("features x[d]\nresponse y[m] = \"p\", \"q\"\nparam W[m, d], b[m]\npsi = W @ x + b\nloss = "
                          "sum_squares(y - psi)");
        const Fit fit = Fit::from_json(model.solve(&table).to_json());
        check_near(values_of(fit, "W"), {3.5, -1}, 1e-8);
        CHECK(fit.predict(table).scores.at("mse") == near(0.25));
    }

    TEST_CASE("a mean may stand in any function, rising, falling or neither") {
        const Table table = parse_table("t", "y\n1\n3\n");
        const auto solve = [&](const std::string& text) {
            return Model("response y\nparam t\nloss = " + text).solve(&table);
        };
        const Fit root = solve("abs(t) / 2\nregularizer = sqrt(mean(square(y - t)))");
        CHECK(values_of(root, "t")[0] == near(2 - 1 / std::sqrt(3), 1e-4));
        const Fit variance = solve("square(t - 1)\nregularizer = mean(square(t * y - mean(t * y)))");
        CHECK(variance.result.status == Status::Optimal);
        CHECK(values_of(variance, "t")[0] == near(0.5));
        // mean(square(y - t)) is 1 + (t - 2)^2.
        CHECK(values_of(solve("2 * t^2\nregularizer = -mean(square(y - t))"), "t")[0] == near(-2));
        CHECK(values_of(solve("t^2\nsubject to square(mean(square(y - t)) - 2) <= 0.5625"), "t")[0] ==
              near(2 - std::sqrt(1.75)));
        const CrossValidation validation =
            Model("const c = 1\nresponse y\nparam t\nloss = square(y - t)\nregularizer = c * square(mean(t * y))")
                .cross_validate(table, {{{"c", {"0", "1"}}}, 2});
        CHECK(validation.cells[0].loss == near(4));
        CHECK(validation.cells[1].loss == near((2.5 * 2.5 + 0.7 * 0.7) / 2));
    }

    TEST_CASE("ISO dates in a named column are days since 1970") {
        const Table table = parse_table(
            "t", "x\n1970-01-02\n2000-03-01 12:00\n1969-12-31T23:00:00-01:00\n2024-02\n1970-01-01T00:00:43.2Z\n");
        const std::string model = "data x\nparam t\npsi = t * x";
        check_near(psi_at(model, table, {{"t", {{}, {1}}}}), {1, 11017.5, 0, 19754, 0.0005});
        const auto error = [&](const std::string& text, const std::string& cells) {
            return error_of([&] { psi_at(text, parse_table("t", cells), {{"t", {{}, {1}}}}); });
        };
        check_contains(error(model, "x\n2021-02-28\n2021-02-29\n"), {"t:3", "'2021-02-29' is not a date"});
        check_contains(error(model, "x\n2021-02-28\nNA\n"), {"the value is missing"});
        check_contains(error("features x[d]\nparam t\npsi = t * x[1]", "x\n2021-02-28\n2021-03-01\n"), {"--features"});
    }
}

TEST_CASE("a condition takes no date for a subtraction, and no level for a class's number") {
    const Table table = parse_table("t", "x,k\n1,10\n2,20\n");
    const auto error = [&](const std::string& condition) {
        return error_of([&] {
            (void)Model("data x, k : class[K]\nparam t\nloss = square(t - x) if " + condition + " else t^2")
                .solve(&table);
        });
    };
    check_contains(error("x < 2020-01-20"), {"not a date", "write 18281"});
    check_contains(error("k == 20"), {"classes count from 1"});
    check_contains(error("k == \"a\""), {"text is no value"});
    CHECK(error("k == 2") == "no error");
}

TEST_CASE("in new rows, a negative power of 0 is infinite") {
    const Table table = parse_table("t", "x\n0\n2\n");
    const Table trained = parse_table("t", "x\n1\n2\n");
    const Model model("data x\nparam k, h\npsi = 6 / (1 + (x / k)^h)\nloss = square(psi)");
    const auto psi = [&](double h) {
        return model.certify(&trained, {{"k", {{}, {1}}}, {"h", {{}, {h}}}}).predict(table).psi[0];
    };
    check_near(psi(-1), {0, 4});
    check_near(psi(1), {6, 2});
}

} // namespace dcmc::tests
