#include "runtime/circuit/derivative_plan.hpp"

#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <numeric>

namespace dcmc::runtime {
namespace {

DerivativePlan make_plan(const Circuit& circuit, std::vector<bool> has_curvature) {
    DerivativePlan plan;
    plan.circuit = circuit;
    plan.has_curvature = std::move(has_curvature);
    plan.first_multiplier.assign(circuit.size(), none);
    plan.lifts.resize(circuit.size());
    for (int id = 0; id < std::ssize(circuit); ++id) {
        if (circuit[id].op == Op::Form) {
            plan.form_gate.resize(std::max<std::size_t>(plan.form_gate.size(), circuit[id].input + 1), none);
            plan.form_gate[circuit[id].input] = id;
        }
    }
    DCMC_INVARIANT(std::ranges::count(plan.form_gate, none) == 0);
    return plan;
}

} // namespace

DerivativePlan source_plan(const Circuit& circuit) {
    DerivativePlan plan = make_plan(circuit, outermost_curvature(circuit));
    plan.origin.resize(circuit.size());
    std::iota(plan.origin.begin(), plan.origin.end(), 0);
    return plan;
}

DerivativePlan first_order_plan(Circuit circuit) {
    for (Gate& gate : circuit) {
        gate.domain = {};
    }
    return make_plan(circuit, std::vector<bool>(circuit.size()));
}

DerivativePlan majorant_plan(const Majorant& majorant) {
    std::vector<bool> has_curvature;
    for (const Gate& gate : majorant.circuit) {
        has_curvature.push_back(gate.op == Op::Atom && gate.varies());
    }
    DerivativePlan plan = make_plan(majorant.circuit, std::move(has_curvature));
    plan.origin = majorant.origin;
    plan.frozen_columns = static_cast<int>(majorant.frozen.size());
    for (Index id = 0; id < std::ssize(plan.circuit); ++id) {
        if (const Gate& gate = plan.circuit[id]; gate.is_nonsmooth()) {
            plan.first_multiplier[id] = plan.multipliers;
            plan.multipliers += static_cast<int>(gate.arguments.size());
        }
    }
    for (const Lift& lift : majorant.lifts) {
        plan.lifts[lift.gate] = lift;
    }
    return plan;
}

std::vector<std::vector<int>> supports_of(const DerivativePlan& plan) {
    const Circuit& circuit = plan.circuit;
    std::vector<bool> needed(circuit.size());
    for (Index id = std::ssize(circuit) - 1; id >= 0; --id) {
        if (needed[id] || plan.has_curvature[id]) {
            each_operand(circuit[id], [&](int operand) { needed[operand] = circuit[operand].varies(); });
        }
    }
    std::vector<std::vector<int>> supports(circuit.size());
    for (Index id = 0; id < std::ssize(circuit); ++id) {
        if (!needed[id] && !plan.has_curvature[id]) {
            continue;
        }
        std::vector<int>& support = supports[id];
        if (circuit[id].op == Op::Form) {
            support.push_back(circuit[id].input);
        }
        each_operand(circuit[id], [&](int operand) {
            support.insert(support.end(), supports[operand].begin(), supports[operand].end());
        });
        std::ranges::sort(support);
        support.erase(std::unique(support.begin(), support.end()), support.end());
    }
    return supports;
}

} // namespace dcmc::runtime
