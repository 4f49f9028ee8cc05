#include "runtime/network/network_ties.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/certificate/settings.hpp"

namespace dcmc::runtime {
namespace {

struct TieInLane {
    const LinearisedKink* kink = nullptr;
    Index lane = 0;
    /// The active piece, or `none` for a norm at 0.
    Index piece = none;
};

void add_ties(const LayeredInterpreter<double>& block, const LinearisedKink& kink, double width,
              std::vector<TieInLane>& ties) {
    const LayeredStep& step = block.plan().steps[block.plan().step_of[kink.gate]];
    const std::vector<int>& arguments = step.gate.arguments;
    const bool has_pieces = step.gate.kink()->is_largest_argument();
    for (Index lane = 0; lane < block.lanes(); ++lane) {
        const double top = block.value(step.result)[lane];
        const auto gap = [&](int argument) { return top - block.value(argument)[lane]; };
        if (!has_pieces && top <= width) {
            ties.push_back({&kink, lane});
        } else if (has_pieces && std::ranges::count_if(arguments, [&](int u) { return gap(u) <= width; }) > 1) {
            ties.push_back({&kink, lane, std::ranges::min_element(arguments, {}, gap) - arguments.begin()});
        }
    }
}

/// A tangent without a slot has an unknown weight, and counts as open.
double uncovered_weight(const LayeredInterpreter<double>& block, const TieInLane& tie) {
    const LayeredPlan& plan = block.plan();
    if (plan.slot_of[tie.kink->lower] == none) {
        return infinity;
    }
    const double linearised = -block.adjoint(plan.slot_of[tie.kink->lower])[tie.lane];
    if (tie.piece == none || tie.kink->upper == none || plan.step_of[tie.kink->upper] == none) {
        return 2 * linearised;
    }
    const LayeredStep& kept = plan.steps[plan.step_of[tie.kink->upper]];
    const double share = kept.is_pair && tie.piece == 1 ? 1 - block.value(kept.slopes)[tie.lane]
                                                        : block.value(kept.slopes + tie.piece)[tie.lane];
    return std::max(linearised - block.adjoint(kept.result)[tie.lane] * share, 0.0);
}

} // namespace

std::vector<LinearisedKink> linearised_kinks(const Circuit& source, const Majorant& majorant) {
    std::vector<LinearisedKink> kinks;
    for (int id = 0; id < std::ssize(source); ++id) {
        if (source[id].kink() != nullptr && source[id].varies() && majorant.lower[id] != none) {
            kinks.push_back({id, majorant.upper[id], majorant.lower[id]});
        }
    }
    return kinks;
}

std::vector<double> uncovered_ties(LayeredSum<double>& exact, LayeredSum<double>& majorant,
                                   const std::vector<LinearisedKink>& kinks, const Vector& units) {
    const LayeredRows<double>& rows = exact.rows();
    std::vector<std::vector<TieInLane>> ties(rows.blocks());
    exact.visit(rows.blocks(), [&](Index b, LayeredInterpreter<double>& block) {
        for (const LinearisedKink& kink : kinks) {
            add_ties(block, kink, test_settings.tie_width * units[kink.gate], ties[b]);
        }
    });
    std::vector<double> weights;
    majorant.visit(rows.blocks(), [&](Index b, LayeredInterpreter<double>& block) {
        for (const TieInLane& tie : ties[b]) {
            if (rows.weights(b)[tie.lane] > 0) {
                weights.push_back(uncovered_weight(block, tie) * units[tie.kink->gate]);
            }
        }
    });
    return weights;
}

} // namespace dcmc::runtime
