#include "runtime/referee/violation.hpp"

#include "runtime/referee/raw_term.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

struct Excess {
    double value = 0;
    double terms = 0;
};

/// Calls `visit(excess)` for each row of a constraint, or once for its average.
template <typename Visit>
void each_excess(const Term& term, std::span<const double> theta, std::span<const double> sizes, Visit visit) {
    RawTerm raw(term);
    long double average = 0;
    double average_terms = 0;
    for (Index b = 0; b < block_count(term.rows); ++b) {
        const RowBlock block = row_block(b, term.rows);
        const double* values = raw.evaluate(block, theta);
        const double* terms = raw.terms(sizes);
        for (Index i = 0; i < block.lanes; ++i) {
            if (const double weight = (*term.weights)[block.first + i]; term.averaged) {
                average += weight * values[i];
                average_terms += weight * terms[i];
            } else {
                visit(Excess{values[i], terms[i]});
            }
        }
    }
    if (term.averaged) {
        visit(Excess{static_cast<double>(average), average_terms});
    }
}

} // namespace

Violation violation_at(const Program& program, std::span<const double> theta) {
    const std::vector<double> sizes = parameter_sizes(program, theta);
    Violation worst;
    for (const Term& term : program.terms) {
        if (!term.is_constraint()) {
            continue;
        }
        each_excess(term, theta, sizes, [&](Excess excess) {
            const double amount = term.role == Role::Equality ? std::abs(excess.value) : excess.value;
            if (amount <= 0) {
                return;
            }
            const double share = std::isfinite(amount) && excess.terms > 0 ? amount / excess.terms : infinity;
            const bool counts = share > feasible_share;
            if (counts == !worst.is_feasible() ? !(amount <= worst.amount) : counts) {
                worst.amount = amount;
                worst.label = term.label;
            }
            worst.share = std::max(worst.share, share);
        });
    }
    return worst;
}

bool sum_is_level(const Program& program, std::span<const double> theta,
                  const std::vector<std::vector<double>>& multipliers, double share) {
    std::vector<Slope> slopes(theta.size());
    for (std::size_t t = 0; t < program.terms.size(); ++t) {
        const Term& term = program.terms[t];
        if (multipliers[t].empty()) {
            continue;
        }
        RawTerm raw(term);
        for (Index b = 0; b < block_count(term.rows); ++b) {
            const RowBlock block = row_block(b, term.rows);
            raw.evaluate(block, theta);
            raw.add_slopes(multipliers[t].data() + block.first, slopes);
        }
    }
    return std::ranges::all_of(slopes, [=](Slope slope) { return std::abs(slope.net) <= share * slope.gross; });
}

std::vector<double> parameter_sizes(const Program& program, std::span<const double> theta) {
    std::vector<double> sizes(theta.size());
    std::ranges::transform(theta, sizes.begin(), [](double value) { return std::abs(value); });
    for (Index j = 0; j < std::ssize(theta); ++j) {
        if (const int index = program.parameters[j].average_of; index != none) {
            each_excess(program.terms[index], theta, sizes, [&](Excess excess) { sizes[j] = excess.terms; });
        }
    }
    return sizes;
}

void enforce_bounds(const Program& program, std::span<double> theta) {
    for (Index j = 0; j < std::ssize(theta); ++j) {
        const Interval bounds = program.parameters[j].bounds;
        theta[j] = std::min(std::max(theta[j], bounds.low), bounds.high) + 0.0; // No -0.
    }
}

} // namespace dcmc::runtime
