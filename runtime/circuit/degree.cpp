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

bool is_differentiable(const Circuit& circuit) {
    const auto vanishes_at_kink = [&](const Gate& gate) {
        const Gate& last = circuit[gate.arguments.back()];
        return gate.kink()->is_largest_argument() && gate.arguments.size() == 2 && last.op == Op::Constant &&
               last.constant == 0;
    };
    bool is_smooth = circuit.back().kink() == nullptr;
    for (const Gate& gate : circuit) {
        const bool is_level_at_zero =
            gate.atom == &atoms::huber() || (gate.atom == &atoms::power() && gate.constant >= 2);
        each_operand(gate, [&](int operand) {
            const Gate& inner = circuit[operand];
            is_smooth = is_smooth && (inner.kink() == nullptr || (is_level_at_zero && vanishes_at_kink(inner)));
        });
    }
    return is_smooth;
}

} // namespace dcmc::runtime
