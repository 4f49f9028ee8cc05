#include "runtime/placement/row_fit.hpp"

#include "runtime/placement/settings.hpp"

#include <cmath>
#include <functional>
#include <numbers>
#include <utility>

namespace dcmc::runtime {
namespace {

/// In order, at every distance from each bound, or from 0 if there is none.
std::vector<double> ladder_in(Interval bounds) {
    const double low = std::isfinite(bounds.low) ? bounds.low : 0;
    const double high = std::isfinite(bounds.high) ? bounds.high : 0;
    std::vector<double> rungs;
    for (int k = -row_fit_settings.rungs; k <= row_fit_settings.rungs; ++k) {
        for (const double rung : {low + std::ldexp(1, 2 * k), high - std::ldexp(1, 2 * k)}) {
            if (bounds.low < rung && rung < bounds.high) {
                rungs.push_back(rung);
            }
        }
    }
    std::ranges::sort(rungs);
    rungs.erase(std::unique(rungs.begin(), rungs.end()), rungs.end());
    return rungs;
}

/// By golden sections.
double highest_between(double low, double high, const std::function<double(double)>& height) {
    double inner = low + (high - low) / std::numbers::phi;
    double top = height(inner);
    for (int k = 0; k < row_fit_settings.sections; ++k) {
        const double trial = low + (inner - low) / std::numbers::phi;
        if (const double own = height(trial); own > top) {
            high = std::exchange(inner, trial);
            top = own;
        } else {
            low = std::exchange(high, trial);
        }
    }
    return inner;
}

} // namespace

std::optional<double> best_for_rows(RowValues& values, int gate, std::span<const Index> rows, int parameter,
                                    Interval bounds) {
    const double before = values.theta()[parameter];
    const auto total = [&](double value) {
        values.set(parameter, value);
        double sum = 0;
        for (const Index row : rows) {
            values.go_to(row);
            sum += values[gate];
        }
        return sum;
    };
    const std::vector<double> rungs = ladder_in(bounds);
    std::vector<double> totals;
    std::ranges::transform(rungs, std::back_inserter(totals), total);
    std::optional<double> best;
    for (const double sign : {1.0, -1.0}) {
        const auto height = [=](double sum) { return std::isnan(sum) ? -infinity : sign * sum; };
        const auto top = std::ranges::max_element(totals, {}, height);
        const auto is_below = [&](double end) {
            return height(*top) - height(end) > row_fit_settings.least_rise * (1 + std::abs(*top));
        };
        if (!best && !totals.empty() && is_below(totals.front()) && is_below(totals.back())) {
            const auto k = top - totals.begin();
            best = highest_between(rungs[k - 1], rungs[k + 1], [&](double value) { return height(total(value)); });
        }
    }
    values.set(parameter, before);
    return best;
}

} // namespace dcmc::runtime
