#include "runtime/referee/referee.hpp"

#include "runtime/referee/raw_term.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/rounding.hpp"

#include <cmath>
#include <deque>
#include <tuple>

namespace dcmc::runtime {
namespace {

/// A slope is suspect if this share of its terms is left after they cancel. The test leaves far less, so a smaller one
/// is no error of its units.
constexpr double suspect_share = 1e-4;
/// Each probe costs a pass. A wrong unit makes a slope that hardly cancels, so it is among the first few. A small model
/// gets more, up to so many evaluations of a gate.
constexpr Index least_suspects = 3;
constexpr Index probed_gates = 50'000;
/// A step that descends is lengthened by this factor, for as long as the objective falls.
constexpr double probe_growth = 4;
/// A fall that more than doubles its slope in one such lengthening is of second order, as beside a saddle.
constexpr double second_order_growth = 2 * probe_growth;
/// A step that leaves the domain is shortened so often. That is 24 digits, more than slopes can lose by cancelling.
constexpr int most_shortenings = 40;

/// A step in one parameter, and the most that the objective may have changed, given rounding. That is infinite if a
/// violation grows.
struct Probe {
    Index parameter = 0;
    double step = 0;
    double change = 0;
    /// The least that it may have changed.
    double least_change = 0;
    bool leaves_domain = false;
};

class Referee {
public:
    Referee(const Program& program, std::span<const double> theta)
        : program_(program), theta_(theta), step_(theta.size()) {
        for (const Term& term : program.terms) {
            raw_.emplace_back(term);
        }
    }

    /// For the suspect parameters, the shortest steps downhill that could gain so much, and that can be stored.
    std::vector<Probe> first_probes(double least_decrease) {
        std::vector<Slope> slopes(theta_.size());
        each_block([&](const Term& term, RawTerm& raw, RowBlock block) {
            if (!term.is_constraint()) {
                raw.evaluate(block, theta_);
                raw.add_slopes(term.weights->data() + block.first, slopes);
            }
        });
        std::vector<std::tuple<bool, double, Index>> suspects;
        for (Index j = 0; j < std::ssize(slopes); ++j) {
            const Parameter& parameter = program_.parameters[j];
            const bool is_held = theta_[j] == (slopes[j].net > 0 ? parameter.bounds.low : parameter.bounds.high);
            // On a kink of its own, a parameter's slope is only one of many.
            if (const double share = std::abs(slopes[j].net) / slopes[j].gross; share > suspect_share && !is_held) {
                suspects.emplace_back(std::ranges::count(parameter.kinks, theta_[j]) > 0, -share, j);
            }
        }
        Index gates = 1;
        for (const Term& term : program_.terms) {
            gates += term.rows * std::ssize(term.circuit);
        }
        const auto end =
            suspects.begin() + std::min(std::ssize(suspects), std::max(least_suspects, probed_gates / gates));
        std::ranges::partial_sort(suspects, end);
        std::vector<Probe> probes;
        for (const auto& [is_on_kink, rank, j] : std::span(suspects.begin(), end)) {
            const double length = std::max(least_decrease / slopes[j].gross, rounding_error * std::abs(theta_[j]));
            probes.push_back(probe(j, -std::copysign(length, slopes[j].net)));
        }
        return probes;
    }

    /// The step ends inside the bounds, at a number that can be stored.
    [[nodiscard]] Probe probe(Index j, double step) const {
        const Interval bounds = program_.parameters[j].bounds;
        return {j, std::clamp(theta_[j] + step, bounds.low, bounds.high) - theta_[j]};
    }

    /// One pass serves all of them.
    void measure(std::span<Probe> probes) {
        std::vector<double> averages(probes.size());
        each_block([&](const Term& term, RawTerm& raw, RowBlock block) {
            const double* values = raw.evaluate(block, theta_);
            const double* weights = term.weights->data() + block.first;
            for (std::size_t p = 0; p < probes.size(); ++p) {
                step_[probes[p].parameter] = probes[p].step;
                const RawTerm::Lanes moved = raw.change(step_);
                const double* changes = moved.values;
                step_[probes[p].parameter] = 0;
                const double total = lane_sum(block.lanes, [=](Index i) { return weights[i] * changes[i]; });
                probes[p].leaves_domain |= std::isnan(total);
                if (!term.is_constraint()) {
                    const double rounding =
                        feasible_share * lane_sum(block.lanes, [=](Index i) { return weights[i] * moved.terms[i]; });
                    probes[p].change += total + rounding;
                    probes[p].least_change += total - rounding;
                } else if (term.averaged) {
                    averages[p] = total + (block.first == 0 ? 0 : averages[p]);
                    const bool is_complete = block.first + block.lanes == term.rows;
                    probes[p].change += is_complete && grows(term.role, 0, averages[p]) ? infinity : 0;
                } else {
                    for (Index i = 0; i < block.lanes; ++i) {
                        probes[p].change += grows(term.role, values[i], changes[i]) ? infinity : 0;
                    }
                }
            }
        });
    }

    /// The lowest of ever longer steps, or none at all if the first fall is of second order.
    Probe lengthen(Probe best) {
        for (bool is_first = true;; is_first = false) {
            Probe longer = probe(best.parameter, probe_growth * best.step);
            measure({&longer, 1});
            if (is_first && longer.change < second_order_growth * best.change) {
                return {};
            }
            if (!(longer.change < best.change && std::isfinite(longer.change))) {
                return best;
            }
            best = longer;
        }
    }

    /// Whether the step leaves the domain, and the objective does not rise before that. Slopes that cancel inside a
    /// circuit, as in x - sqrt(x), make a first step that is far too long.
    bool presses_on_edge(Probe outside) {
        if (!outside.leaves_domain) {
            return false;
        }
        for (int count = 0; count < most_shortenings; ++count) {
            outside = probe(outside.parameter, outside.step / probe_growth);
            measure({&outside, 1});
            if (!outside.leaves_domain) {
                return !(outside.least_change > 0);
            }
        }
        return true;
    }

private:
    static bool grows(Role role, double excess, double change) {
        return role == Role::Equality ? change != 0 : !(change <= std::max(-excess, 0.0));
    }

    template <typename Visit> void each_block(Visit visit) {
        for (std::size_t t = 0; t < raw_.size(); ++t) {
            for (Index b = 0; b < block_count(program_.terms[t].rows); ++b) {
                visit(program_.terms[t], raw_[t], row_block(b, program_.terms[t].rows));
            }
        }
    }

    const Program& program_;
    std::span<const double> theta_;
    /// All 0 between probes.
    std::vector<double> step_;
    std::deque<RawTerm> raw_;
};

} // namespace

std::optional<Refutation> refute(const Program& program, std::span<const double> theta, double least_decrease) {
    Referee referee(program, theta);
    std::vector<Probe> probes = referee.first_probes(least_decrease);
    if (!probes.empty()) {
        referee.measure(probes);
    }
    for (const Probe& first : probes) {
        if (const Probe best = first.change < 0 ? referee.lengthen(first) : first; - best.change > least_decrease) {
            Refutation refutation{std::vector<double>(theta.size()), -best.change};
            refutation.step[best.parameter] = best.step;
            return refutation;
        }
    }
    const auto outside = std::ranges::find_if(
        probes, [&](const Probe& first) { return program.has_guards() && referee.presses_on_edge(first); });
    if (outside != probes.end()) {
        Refutation refutation{.step = std::vector<double>(theta.size()), .leaves_domain = true};
        refutation.step[outside->parameter] = outside->step;
        return refutation;
    }
    return std::nullopt;
}

} // namespace dcmc::runtime
