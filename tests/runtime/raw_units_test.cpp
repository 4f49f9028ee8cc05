// Fits of small tables in their own units, against optimality conditions and brute force.

#include "tests/support.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace dcmc::tests {
namespace {

const std::string linear = "features x[d]\nresponse y\nparam w[d], b\npsi = w @ x + b\n";

constexpr int wide_rows = 8;

/// Readings near 120, which repeat every 47 columns.
double reading(int row, int column) {
    const int i = row + 1;
    const int j = column + 1;
    return 100 + (i * i * j + 3 * i * j * j + j) % 47;
}

double wide_response(int row) {
    return 3 * reading(row, 0) - 2 * reading(row, 4) + row + 1;
}

struct WideFit {
    Numbers w;
    /// The derivative of the mean squared error in each w.
    Numbers slopes;
};

WideFit fit_wide(int features, const std::string& rest) {
    const auto over_rows = [](const auto& value) {
        Numbers values;
        for (int i = 0; i < wide_rows; ++i) {
            values.push_back(value(i));
        }
        return values;
    };
    Table table;
    for (int j = 0; j < features; ++j) {
        table.add(fmt::format("x{}", j + 1), over_rows([&](int i) { return reading(i, j); }));
    }
    table.add("y", over_rows(wide_response));
    const Fit fit = Model(linear + "loss = square(y - psi)\n" + rest).solve(&table);
    CHECK(fit.result.status == Status::Optimal);

    WideFit wide{.w = values_of(fit, "w"), .slopes = Numbers(features)};
    double intercept_slope = 0;
    for (int i = 0; i < wide_rows; ++i) {
        double residual = values_of(fit, "b")[0] - wide_response(i);
        for (int j = 0; j < features; ++j) {
            residual += wide.w[j] * reading(i, j);
        }
        intercept_slope += 2 * residual / wide_rows;
        for (int j = 0; j < features; ++j) {
            wide.slopes[j] += 2 * residual * reading(i, j) / wide_rows;
        }
    }
    CHECK(std::abs(intercept_slope) < 1e-5);
    return wide;
}

/// Twelve years of a trend, with two outliers of 900.
struct Years {
    Years() {
        for (int i = 1; i <= 12; ++i) {
            x.push_back(2000 + i);
            y.push_back(500 + 7 * i + i * i % 5 + (i % 5 == 0 ? 900 : 0));
        }
    }

    [[nodiscard]] double minimum(const std::string& rest, Status status) const {
        Table table;
        table.add("x", x).add("y", y);
        const Fit fit = Model(linear + rest).solve(&table);
        CHECK(fit.result.status == status);
        return fit.result.objective;
    }

    /// The sum of squares that least squares leaves on the rows whose bits are set, plus `cap` for each other row.
    [[nodiscard]] double capped_squares(unsigned kept, double cap) const {
        double n = 0;
        double su = 0;
        double sv = 0;
        double suu = 0;
        double suv = 0;
        double svv = 0;
        for (std::size_t i = 0; i < x.size(); ++i) {
            if ((kept >> i & 1U) != 0) {
                const double u = x[i] - x[0];
                n += 1;
                su += u;
                sv += y[i];
                suu += u * u;
                suv += u * y[i];
                svv += y[i] * y[i];
            }
        }
        const double covariance = suv - su * sv / n;
        const double squares = n < 2 ? 0 : svv - sv * sv / n - covariance * covariance / (suu - su * su / n);
        return squares + cap * (static_cast<double>(x.size()) - n);
    }

    Numbers x;
    Numbers y;
};

} // namespace

TEST_SUITE("raw units") {

    TEST_CASE("a wide ridge has no slope, with a dense Newton system or one of low rank") {
        for (const int features : {40, 210}) {
            const WideFit fit = fit_wide(features, "regularizer = 10 * sum_squares(w)");
            for (int j = 0; j < features; ++j) {
                CHECK(std::abs(fit.slopes[j] + 20 * fit.w[j]) < 1e-3);
            }
        }
    }

    TEST_CASE("on a simplex, every weight that is not 0 has the least slope") {
        const WideFit fit = fit_wide(40, "regularizer = 10 * sum_squares(w)\nsubject to sum(w) == 1, w >= 0");
        Numbers slopes(fit.w.size());
        std::ranges::transform(fit.slopes, fit.w, slopes.begin(), [](double s, double w) { return s + 20 * w; });
        CHECK(std::accumulate(fit.w.begin(), fit.w.end(), 0.0) == near(1));
        CHECK(std::ranges::min(fit.w) >= -1e-8);
        CHECK(std::inner_product(fit.w.begin(), fit.w.end(), slopes.begin(), 0.0) ==
              near(std::ranges::min(slopes), 1e-5));
    }

    TEST_CASE("a truncated loss over years finds the best of all subsets of rows") {
        const Years years;
        double best = std::numeric_limits<double>::infinity();
        for (unsigned kept = 1; kept < 1U << years.x.size(); ++kept) {
            best = std::min(best, years.capped_squares(kept, 100) / 12);
        }
        CHECK(years.minimum("loss = min(square(y - psi), 100)", Status::Stationary) == near(best));
    }

    TEST_CASE("the lowest line above all rows passes through the two outliers") {
        const Years years;
        double gaps = 0;
        for (std::size_t i = 0; i < years.x.size(); ++i) {
            gaps += std::lerp(years.y[4], years.y[9], (years.x[i] - 2005) / 5) - years.y[i];
        }
        CHECK(years.minimum("loss = psi - y\nsubject to psi >= y", Status::Optimal) == near(gaps / 12));
    }
}

} // namespace dcmc::tests
