#include "runtime/circuit/degree.hpp"

#include "runtime/atoms/kink.hpp"

namespace dcmc::runtime {

double piecewise_degree(const Circuit& circuit) {
    std::vector<double> degrees(circuit.size());
    for (std::size_t id = 0; id < degrees.size(); ++id) {
        const Gate& gate = circuit[id];
        double& degree = degrees[id] = gate.op == Op::Form ? 1 : 0;
        for (const auto& [scale, first, second] : gate.summands) {
            degree = std::max(degree, degrees[first] + (second == none ? 0 : degrees[second]));
        }
        for (const int argument : gate.arguments) {
            if (gate.kink() != nullptr && gate.kink()->is_polyhedral() && degrees[argument] <= 1) {
                degree = std::max(degree, degrees[argument]);
            } else {
                degree = gate.atom->degree(gate.constant) == 2 ? 2 * degrees[argument] : infinity;
            }
        }
    }
    return degrees.back();
}

bool is_convex(const Circuit& circuit) {
    return circuit.back().is_affine() || circuit.back().curvature == Curvature::Convex;
}

bool is_convex_quadratic(const Circuit& circuit) {
    return is_convex(circuit) && piecewise_degree(circuit) <= 2 &&
           std::ranges::none_of(circuit, [](const Gate& gate) { return gate.kink() != nullptr; });
}

int relu_behind(const Circuit& circuit, int id) {
    while (circuit[id].op == Op::Sum && circuit[id].constant == 0 && circuit[id].summands.size() == 1) {
        const Summand& only = circuit[id].summands[0];
        if (only.second != none && circuit[only.second].varies()) {
            return none;
        }
        id = only.first;
    }
    const Gate& gate = circuit[id];
    if (gate.kink() == nullptr || !gate.kink()->is_largest_argument() || gate.arguments.size() != 2) {
        return none;
    }
    const Gate& last = circuit[gate.arguments.back()];
    return last.op == Op::Constant && last.constant == 0 ? id : none;
}

bool is_differentiable(const Circuit& circuit) {
    const auto has_corner = [&](int id) { return circuit[id].kink() != nullptr || relu_behind(circuit, id) != none; };
    bool is_smooth = !has_corner(static_cast<int>(circuit.size()) - 1);
    for (int id = 0; id < std::ssize(circuit); ++id) {
        const Gate& gate = circuit[id];
        const bool takes_relu = gate.atom == &atoms::huber() || (gate.atom == &atoms::power() && gate.constant >= 2) ||
                                (gate.op == Op::Sum && has_corner(id));
        each_operand(gate, [&](int operand) {
            is_smooth = is_smooth && (!has_corner(operand) || (takes_relu && relu_behind(circuit, operand) != none));
        });
    }
    return is_smooth;
}

} // namespace dcmc::runtime
