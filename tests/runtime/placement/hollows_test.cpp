// The warnings of hollow fits, as a user reads them.

#include "tests/support.hpp"

#include <cmath>

namespace dcmc::tests {
namespace {

/// A line that bends in 1990, with a ripple.
Table bent_years() {
    return table_of({"x", "y"}, 60, [](int i) {
        return Numbers{1960.0 + i, 500 + 2.0 * i - 5 * std::max(0.0, i - 30.0) + std::sin(i * i)};
    });
}

std::string warnings_of(const std::string& rest) {
    std::string notes;
    const Table table = bent_years();
    const Fit fit = Model("data x\nresponse y\n" + rest).solve(&table, {.on_note = [&](const std::string& note) {
        notes += note.starts_with("warning") ? note : "";
    }});
    CHECK(fit.result.status == Status::Stationary);
    return notes;
}

const std::string two_knots = "param a, b, c[2], t[2]\npsi = a + b * x + c @ relu(x - t)\nloss = square(y - psi)\n";

} // namespace

TEST_CASE("a fit whose parts all work has no warning") {
    CHECK(warnings_of(two_knots).empty());
    CHECK(warnings_of("param A[2], a[2]\npsi = min(A * x + a)\nloss = min(square(y - psi), 9)").empty());
}

TEST_CASE("a part without a slope is not hollow if it fits its rows exactly, or acts by another path") {
    CHECK(warnings_of("param c[2]\nloss = min(square(1e4 * relu(x - 2018) + y - c))").empty());
    CHECK(warnings_of("param top, c, t\nloss = square(y - top + c * square(max(x, t) - t))").empty());
}

TEST_CASE("a knot that a bound keeps outside the data is named") {
    check_contains(warnings_of("param a, b, c, t\nloss = square(y - a - b * x - c * abs(x - t))\nsubject to t == 2034"),
                   {"the knot at t = 2034 has all rows on one side"});
    check_contains(warnings_of(two_knots + "subject to t[2] >= 2050"),
                   {"hollow", "the knot at t[2] = ", "has all rows on one side"});
}

TEST_CASE("a centre that is nearest to no row is named") {
    check_contains(warnings_of("param C[2, 2]\nloss = min(sum_squares([x, y] - C[j]) for j in 1..2)\n"
                               "subject to C[2, 1] >= 9000"),
                   {"the part with C[2] affects no row"});
}

TEST_CASE("a peak that reaches no row is named") {
    check_contains(warnings_of("param a, h, centre\npsi = a + h * exp(-square(x - centre))\nloss = square(y - psi)\n"
                               "subject to centre <= 1000, -1 <= h <= 1"),
                   {"the part with centre = ", "affects no row"});
}

TEST_CASE("a bounded loss that is flat in every row is reported") {
    check_contains(warnings_of("param a, b\nloss = min(square(y - a - b * x), 1e-14)"),
                   {"every row but 2 is on a flat part of the loss"});
    check_contains(warnings_of("param a, b\nloss = 1 - 1 / (1 + square((y - a - b * x) / 2e-4))"),
                   {"is on a flat part of the loss"});
    check_contains(warnings_of("param a\nloss = min(square(y - a), 4)\nsubject to a <= 100"),
                   {"every row is on a flat part of the loss"});
    check_contains(warnings_of("param a, b\nloss = -exp(-square((y - a - b) / 20))\nsubject to a + b <= 100"),
                   {"every row is on a flat part of the loss"});
}

} // namespace dcmc::tests
