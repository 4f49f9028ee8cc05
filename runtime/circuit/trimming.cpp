#include "runtime/circuit/trimming.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dcmc::runtime {
namespace {

/// A share such as 8 / 21 is meant to end between two rows. What is left of a row within this is its rounding error.
constexpr double share_rounding = 1e-14;

} // namespace

std::vector<double> kept_weights(std::span<const double> losses, std::span<const double> weights, double share) {
    std::vector<std::pair<double, Index>> ranked(losses.size());
    for (Index row = 0; row < std::ssize(losses); ++row) {
        ranked[row] = {std::isnan(losses[row]) ? infinity : losses[row], row};
    }
    std::ranges::sort(ranked);
    std::vector<double> kept(losses.size());
    long double left = 1 - share;
    for (const auto& [loss, row] : ranked) {
        const double taken = left > weights[row] - share_rounding ? weights[row] : static_cast<double>(left);
        kept[row] = taken / (1 - share);
        if ((left -= taken) <= share_rounding) {
            break;
        }
    }
    return kept;
}

double total_of_kept(std::span<const double> values, std::span<const double> weights) {
    long double total = 0;
    for (std::size_t row = 0; row < values.size(); ++row) {
        total += weights[row] > 0 ? weights[row] * values[row] : 0;
    }
    return static_cast<double>(total);
}

/// Constraints and means stay on all rows. Terms over the data have the same rows, so the loss then keeps them too.
Program with_kept_rows(const Program& program, std::span<const double> weights) {
    Program kept = program;
    kept.trimmed_share = 0;
    Term& loss = kept.terms[program.loss()];
    loss.weights = std::make_shared<const std::vector<double>>(weights.begin(), weights.end());
    if (std::ranges::count_if(program.terms, &Term::is_observed) == 1) {
        std::vector<Index> rows(weights.size());
        std::iota(rows.begin(), rows.end(), 0);
        std::erase_if(rows, [&](Index row) { return weights[row] == 0; });
        loss.keep_rows(rows);
    }
    return kept;
}

} // namespace dcmc::runtime
