// Outputs, intervals and regions, against closed forms.

#include "tests/support.hpp"

#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

namespace dcmc::tests {
namespace {

constexpr auto straight_line = "data x\nresponse y\nparam a, b\npsi = a + b * x\nloss = square(y - psi)\n";

Settings with_intervals(const std::string& method, int resamples = 200) {
    Settings settings;
    settings.intervals = {method, 0.95, resamples};
    return settings;
}

double standard_error(const Fit& fit, const std::string& name, int entry = 0) {
    return fit.intervals.value_or(Intervals()).standard_error.at(name).values.at(entry);
}

std::string warnings_of(const Fit& fit) {
    return fmt::format("{}", fmt::join(fit.intervals.value_or(Intervals()).warnings, "\n"));
}

/// The error of a mean, with no small-sample factor.
double error_of_mean(const Numbers& values) {
    const auto count = static_cast<double>(values.size());
    const double mean = std::reduce(values.begin(), values.end()) / count;
    double squares = 0;
    for (const double value : values) {
        squares += (value - mean) * (value - mean);
    }
    return std::sqrt(squares) / count;
}

/// The noise grows with x, which starts at `origin`.
Table fanned(int rows, double origin) {
    Random random(1);
    return table_of({"x", "y"}, rows, [&](int i) {
        return Numbers{origin + i, 3e4 + 50 * i + (10 + i) * random.normal()};
    });
}

/// White's error of a line's slope, from centred columns.
double slope_error(const Table& table, int group_size = 1) {
    const Numbers& y = *table.columns[1].numbers;
    const double middle = static_cast<double>(y.size() - 1) / 2;
    double mean = 0;
    double squares = 0;
    double products = 0;
    for (int i = 0; i < std::ssize(y); ++i) {
        mean += y[i] / static_cast<double>(y.size());
        squares += (i - middle) * (i - middle);
        products += (i - middle) * y[i];
    }
    Numbers scores(y.size());
    for (int i = 0; i < std::ssize(y); ++i) {
        scores[i / group_size] += (i - middle) * (y[i] - mean - products / squares * (i - middle));
    }
    double total = 0;
    for (const double score : scores) {
        total += score * score;
    }
    return std::sqrt(total) / squares;
}

} // namespace

TEST_SUITE("intervals") {
    TEST_CASE("the sandwich is White's at any origin, and an output follows the delta method") {
        for (const double origin : {0.0, 1990.0, 1.7e9}) {
            const Table table = fanned(300, origin);
            const Fit fit =
                Model(std::string(straight_line) + "output root = sqrt(b)").solve(&table, with_intervals("auto"));
            const Intervals intervals = fit.intervals.value_or(Intervals());
            const double b = values_of(fit, "b")[0];
            CHECK(intervals.method == "sandwich");
            CHECK(standard_error(fit, "b") / slope_error(table) == near(1, 1e-6));
            CHECK(standard_error(fit, "root") * 2 * std::sqrt(b) / slope_error(table) == near(1, 1e-6));
            CHECK((intervals.upper.at("b").values[0] - b) / standard_error(fit, "b") == near(1.959963985));
            CHECK(fit.outputs[0].value.values[0] == near(std::sqrt(b)));
            CHECK(Fit::from_json(fit.to_json()).to_json() == fit.to_json());
            check_contains(fit.to_table(), {"name,label,estimate,standard_error,lower,upper\na,,", "\nroot,,"});
            check_contains(fit.report(&table), {"<h2>Intervals", "The band is"});
        }
    }

    TEST_CASE("other parameters for the same line give the same error") {
        const Table table = fanned(200, 0);
        const std::string head =
            "data x\nresponse y\nparam a, u start 4, v start 3\nloss = square(y - a - slope * x)\n";
        for (const std::string slope : {"exp(u) + 0 * v", "u * v", "logsumexp([u, v])", "norm2([u, v])", "u + v"}) {
            INFO(slope);
            std::string text = head;
            text.insert(text.find("loss"), "output slope = " + slope + "\n");
            const Fit fit = Model(text).solve(&table, with_intervals("sandwich"));
            CHECK(standard_error(fit, "slope") / slope_error(table) == near(1, 1e-5));
            CHECK(std::isnan(standard_error(fit, "v")));
        }
    }

    TEST_CASE("the Hessian has the curvature of products, norms and logsumexp, by finite differences") {
        const Table table = fanned(50, 0);
        for (const std::string loss : {"square(y / 3e4 - t * exp(t * x / 99))", "norm2([y / 3e4 - t, t * x / 50, 1])",
                                       "logsumexp([t * x / 9, y / 3e4 - 2 * t, t])"}) {
            INFO(loss);
            const Model model("data x\nresponse y\nparam t\npsi = t\noutput own = " + loss +
                              "\nloss = own\nregularizer = t^2");
            Fit fit = model.solve(&table, with_intervals("sandwich"));
            const double t = values_of(fit, "t")[0];
            const auto losses = [&](double at) {
                fit.params[0].value.values[0] = at;
                return fit.predict(table).outputs.at(0).entries[0];
            };
            constexpr double h = 1e-4;
            const std::array at{losses(t - h), losses(t), losses(t + h)};
            double hessian = 2;
            double squares = 0;
            double sum = 0;
            for (int i = 0; i < 50; ++i) {
                hessian += (at[0][i] - 2 * at[1][i] + at[2][i]) / h / h / 50;
                const double slope = (at[2][i] - at[0][i]) / (2 * h) / 50;
                sum += slope;
                squares += slope * slope;
            }
            CHECK(standard_error(fit, "t") * hessian / std::sqrt(squares - sum * sum / 50) == near(1, 1e-5));
        }
    }

    TEST_CASE("a part of the objective that reads no data adds nothing to the spread") {
        const Table table = fanned(200, 0);
        const Numbers& y = *table.columns[1].numbers;
        const auto fit_of = [&](const std::string& text) {
            return Model("response y\n" + text).solve(&table, with_intervals("auto"));
        };
        const Fit normal = fit_of("param m, s\nloss = log(s) + square((y - m) / s) / 2\noutput variance = s^2");
        Numbers squares;
        for (const double value : y) {
            squares.push_back(std::pow(value - values_of(normal, "m")[0], 2));
        }
        CHECK(standard_error(normal, "variance") / error_of_mean(squares) == near(1, 1e-5));
        const Fit rate = fit_of("param l\nloss = l * y - log(l)\noutput life = 1 / l");
        CHECK(rate.intervals.value_or(Intervals()).method == "sandwich");
        CHECK(standard_error(rate, "life") / error_of_mean(y) == near(1, 1e-5));
        const Fit shrunk = fit_of("param m\nloss = square(y - m)\nregularizer = 3 * m^2");
        CHECK(standard_error(shrunk, "m") / error_of_mean(y) == near(0.25, 1e-6));
    }

    TEST_CASE("a narrow Huber loss, or an output with a kink, takes the bootstrap") {
        const Table table = fanned(300, 0);
        const auto reason_for = [&](const std::string& text) {
            const Model model("data x\nresponse y\nparam a, b\n" + text);
            return model.solve(&table, with_intervals("auto", 40)).intervals.value_or(Intervals()).reason;
        };
        check_contains(reason_for("loss = huber(y - a - b * x, 1)"), {"few rows are in the curved part"});
        check_contains(reason_for("loss = huber(y - a - b * x, 200)"), {"smooth"});
        check_contains(reason_for("loss = square(y - a - b * x)\noutput gain = abs(b - 50)"), {"an output has a kink"});
    }

    TEST_CASE("an effect of one row has no error, and one of two rows is not trusted") {
        Random random(2);
        const Table table = table_of({"one", "two", "y"}, 100, [&](int i) {
            return Numbers{i == 0 ? 1.0 : 0.0, i > 97 ? 1.0 : 0.0, 500 + 40 * random.normal()};
        });
        const Fit fit = Model("data one, two\nresponse y\nparam u, v, m\n"
                              "loss = square(y - u * one - v * two - m * (1 - one - two))")
                            .solve(&table, with_intervals("auto"));
        CHECK(std::isnan(standard_error(fit, "u")));
        CHECK(standard_error(fit, "m") == near(4, 0.2));
        // A residual of exactly 0 leaves u without a slope, and rounding leaves it one row. Either warning is right.
        const std::string warnings = warnings_of(fit);
        CHECK((warnings.find("identify u.") != std::string::npos || warnings.find("about u,") != std::string::npos));
        check_contains(warnings, {"v rests on"});
    }

    TEST_CASE("a rate that runs off to 0 has no interval, and the other keeps its own") {
        const Table table = table_of({"g", "y"}, 120, [](int i) {
            return Numbers{i < 30 ? 1.0 : 0.0, i < 30 ? 0.0 : i % 7};
        });
        const Fit fit =
            Model("data g\nresponse y\nparam a, b\npsi = a + b * g\nloss = exp(psi) - y * psi\noutput rate = exp(a)")
                .solve(&table, with_intervals("auto"));
        const Numbers& y = *table.columns[1].numbers;
        CHECK(std::isnan(standard_error(fit, "b")));
        CHECK(standard_error(fit, "rate") / error_of_mean({y.begin() + 30, y.end()}) == near(1, 1e-5));
    }

    TEST_CASE("a normal interval that crosses a bound is named") {
        const Table table = table_of({"y"}, 40, [](int i) { return Numbers{i % 2 == 0 ? 11.0 : -9.0}; });
        const Model model("response y\nparam m\nloss = square(y - m)\nsubject to m >= 0");
        check_contains(warnings_of(model.solve(&table, with_intervals("auto"))), {"interval of m crosses a bound"});
    }

    TEST_CASE("a knot's resamples spread as they do when each is solved in full") {
        Random random(3);
        const Table table = table_of({"x", "y"}, 300, [&](int i) {
            return Numbers{1960 + 0.2 * i, 4e3 * std::max(0.2 * i - 35, 0.0) + 1e4 * random.normal()};
        });
        const Model model("data x\nresponse y\nparam a, b, c, t\nloss = square(y - a - b * x - c * relu(x - t))");
        Settings settings = with_intervals("auto", 60);
        const Fit quick = model.solve(&table, settings);
        settings.solver.method = Method::Mm2;
        for (const Estimate& estimate : quick.params) {
            settings.init[estimate.name] = estimate.value;
        }
        settings.solver.starts = 1;
        const Fit full = model.solve(&table, settings);
        CHECK(standard_error(quick, "t") / standard_error(full, "t") == near(1, 0.1));
    }

    TEST_CASE("rows of a group are summed, and drawn together") {
        Table table = fanned(400, 0);
        Numbers sites;
        for (int site = 0; site < 40; ++site) {
            sites.insert(sites.end(), 10, site);
        }
        table.add("site", sites);
        Settings settings = with_intervals("sandwich");
        settings.columns.groups = "site";
        CHECK(standard_error(Model(straight_line).solve(&table, settings), "b") / slope_error(table, 10) ==
              near(1, 1e-6));
        const Fit copies = [&] {
            settings.intervals.method = "bootstrap";
            const Table repeated = Table().add("y", sites).add("site", sites);
            return Model("response y\nparam m\nloss = square(y - m)").solve(&repeated, settings);
        }();
        CHECK(standard_error(copies, "m") / std::sqrt((40 * 40 - 1) / 12.0 / 40) == near(1, 0.08));
    }

    TEST_CASE("a kink or a bound takes the bootstrap, with the same bits on any threads") {
        const Table table = fanned(100, 0);
        for (const std::string more : {"subject to b >= 60", "regularizer = 1e9 * abs(b)"}) {
            Settings settings = with_intervals("auto", 40);
            settings.solver.threads = 1;
            const Intervals one = Model(straight_line + more).solve(&table, settings).intervals.value_or(Intervals());
            settings.solver.threads = 3;
            CHECK(one.method == "bootstrap");
            check_contains(one.warnings.at(0), {"holds b in place"});
            CHECK(standard_error(Model(straight_line + more).solve(&table, settings), "a") ==
                  one.standard_error.at("a").values[0]);
        }
        const Fit median = Model("response y\nparam m\nloss = abs(y - m)\nregularizer = 1e-9 * m^2")
                               .solve(&table, with_intervals("sandwich"));
        CHECK(std::isnan(standard_error(median, "m")));
    }

    TEST_CASE("what only a penalty identifies has no error, and what a constraint does has one") {
        const Table table = fanned(100, 0);
        const std::string twice =
            "data x\nresponse y\nparam a, b, c\nloss = square(y - a - (b + c) * x)\noutput both = b + c\n";
        for (const std::string method : {"sandwich", "bootstrap"}) {
            const Fit fit = Model(twice + "regularizer = 1e-6 * (b^2 + c^2)").solve(&table, with_intervals(method));
            CHECK(std::isnan(standard_error(fit, "b")));
            CHECK(standard_error(fit, "both") / slope_error(table) == near(1, method == "sandwich" ? 1e-6 : 0.08));
        }
        const Fit tied = Model(twice + "subject to b == 3 * c").solve(&table, with_intervals("auto"));
        CHECK(standard_error(tied, "c") / slope_error(table) == near(0.25, 1e-6));
    }

    TEST_CASE("regions have their rows, slopes and intercepts in the columns' own units") {
        const Table table = table_of({"x", "y"}, 30, [](int i) {
            return Numbers{1990.0 + i, 5 + 2 * i - 3 * std::max(i - 9.5, 0.0)};
        });
        const Fit fit =
            Model("data x : standardized\nresponse y\nparam A[2], a[2]\npsi = min(A * x + a)\nloss = square(y - psi)")
                .solve(&table);
        REQUIRE(fit.regions.size() == 2);
        CHECK(fit.regions[0].rows == 10);
        CHECK(fit.regions[0].slopes[0] == near(2));
        CHECK(fit.regions[0].intercept == near(5 - 2 * 1990));
        CHECK(fit.regions[1].slopes[0] == near(-1));
        CHECK(Fit::from_json(fit.to_json()).summary() == fit.summary());
        check_contains(fit.report(&table), {"<h2>Regions", "min(A * x + a)"});
    }

    TEST_CASE("an output of the response is a column only where the table has that") {
        const Table table = parse_table("t", "x,y\n0,1\n1,3\n");
        const Fit fit = Model(std::string(straight_line) + "output both = [x, 2 * x], twice = 2 * y")
                            .certify(&table, {{"a", {{}, {1}}}, {"b", {{}, {2}}}});
        CHECK(fit.predict(table).to_csv() == "psi,both1,both2,twice\n1,0,0,2\n3,1,2,6\n");
        CHECK(fit.predict(parse_table("t", "x\n2\n")).to_csv() == "psi,both1,both2\n5,2,4\n");
        CHECK(Model("param output\nloss = square(output - 1)").solve(nullptr).result.status == Status::Optimal);
    }
}

} // namespace dcmc::tests
