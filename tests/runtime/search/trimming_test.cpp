#include "tests/support.hpp"

#include <bit>
#include <cmath>

namespace dcmc::tests {
namespace {

/// The least mean squared error of a line through the rows whose bits are set.
double error_of_line(const Table& table, unsigned rows) {
    std::array<double, 5> sums{};
    for (int i = 0; i < table.rows(); ++i) {
        const double x = table.columns[0].number(i) - 2000;
        const double y = table.columns[1].number(i);
        const std::array own{x, y, x * x, x * y, y * y};
        for (std::size_t k = 0; k < sums.size() && (rows >> static_cast<unsigned>(i) & 1U) != 0; ++k) {
            sums.at(k) += own.at(k) / std::popcount(rows);
        }
    }
    const auto [x, y, xx, xy, yy] = sums;
    return yy - y * y - (xy - x * y) * (xy - x * y) / (xx - x * x);
}

} // namespace

TEST_SUITE("search") {

    TEST_CASE("least trimmed squares finds the best of all subsets") {
        const Model model("data x\nresponse y\nparam a, b\npsi = a + b * x\nloss = square(y - psi) : trimmed 5 / 13");
        Random random(1);
        for (int trial = 0; trial < 3; ++trial) {
            const Table table = table_of({"x", "y"}, 13, [&](int i) {
                const double x = 2000 + 5 * random.normal();
                return Numbers{i < 4 ? x + 60 : x, 300 * (x - 2000) + 400 * random.normal()};
            });
            double least = 1e300;
            for (unsigned rows = 0; rows < 1U << 13U; ++rows) {
                least = std::popcount(rows) == 8 ? std::min(least, error_of_line(table, rows)) : least;
            }
            Settings settings;
            settings.solver.starts = 4;
            const Fit fit = model.solve(&table, settings);
            CHECK(fit.result.status == Status::Stationary);
            CHECK(fit.result.objective == near(least));
            CHECK(fit.predict(table).scores.at("loss") == near(least));
        }
    }

    TEST_CASE("a weight is trimmed in part, like repeated rows") {
        const Table weighted = parse_table("t", "y,n\n0,2\n1,3\n50,1\n");
        const Table repeated = parse_table("t", "y,n\n0,1\n0,1\n1,1\n1,1\n1,1\n50,1\n");
        const Model model("response y\nweights n\nparam m\nloss = square(y - m) : trimmed 1 / 3");
        for (const Table* table : {&weighted, &repeated}) {
            const Fit fit = model.solve(table, with_method(Method::Auto, 2));
            CHECK(fit.result.status == Status::Stationary);
            CHECK(values_of(fit, "m")[0] == near(0.75));
        }
    }

    TEST_CASE("every subset that ties at the cutoff is tested") {
        const Model model("response y\nparam m\nloss = square(y - m) : trimmed 1 / 4");
        const auto status_at_zero = [&](const std::string& cells) {
            const Table table = parse_table("t", cells);
            return model.certify(&table, {{"m", {{}, {0}}}}).result.status;
        };
        CHECK(status_at_zero("y\n-1\n-1\n2\n3\n") == Status::Stationary);
        CHECK(status_at_zero("y\n-1\n-1\n2\n-2\n") == Status::NotStationary);
    }

    TEST_CASE("a constraint on the data holds in the rows that are trimmed too") {
        const Table table = parse_table("t", "y\n0\n1\n2\n10\n");
        const Fit fit = Model("response y\nparam m\nloss = square(y - m) : trimmed 1 / 4\nsubject to m >= y - 8")
                            .solve(&table, with_method(Method::Auto, 2));
        CHECK(fit.result.status == Status::Stationary);
        CHECK(fit.result.objective == near(5.0 / 3));
    }
}

TEST_CASE("trimmed k-means finds its clusters, though scatter takes the centres of a fit to all rows") {
    Random random(1);
    Numbers u;
    Numbers v;
    for (int i = 0; i < 200; ++i) {
        const double spread = i % 10 == 0 ? 300 : 1;
        u.push_back(10 * (i % 3) + spread * random.normal());
        v.push_back((i % 3 == 1 ? 10 : 0) + spread * random.normal());
    }
    Table table;
    table.add("u", u).add("v", v);
    const Model model("features x[d]\nparam C[3, d]\nloss = min(sum_squares(x - C[k]) for k in 1..3) : trimmed 0.12");
    // The true centres give 2 before any trimming.
    CHECK(model.solve(&table).result.objective < 2.2);
}

} // namespace dcmc::tests
