#include "runtime/circuit/sizes.hpp"

#include "runtime/support/lanes.hpp"
#include "runtime/support/moments.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// A row counts for at most this multiple of the median row. Squares of ordinary noise hardly ever reach it.
constexpr double most_medians = 100;
/// But it may count for so many of the loss's own scale: where classes are nearly separated, the median row is tiny.
constexpr double most_own_scales = 10;
/// So many rows give the median to within a small factor.
constexpr Index median_rows = 256;

void size_of_kink(const BlockInterpreter& gates, int id, GateArrays& sizes) {
    const Gate& gate = gates.plan().circuit[id];
    const double* value = gates.value(id);
    double* own = sizes[id];
    if (!gate.kink()->is_largest_argument()) {
        each_lane(gates.lanes(), [=](Index i) { own[i] = std::abs(value[i]); });
        return;
    }
    LaneScratch spread;
    fill_lanes(spread.data(), gates.lanes(), 0.0);
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        const double* u = gates.value(gate.arguments[k]);
        const double* inner = sizes[gate.arguments[k]];
        each_lane(gates.lanes(), [&, slope = gates.slope(id, k)](Index i) {
            spread[i] = value[i] - u[i] > spread[i] ? value[i] - u[i] : spread[i];
            own[i] += slope[i] > 0 ? inner[i] : 0;
        });
    }
    each_lane(gates.lanes(), [&](Index i) {
        const double whole = own[i] + spread[i];
        own[i] = whole < std::abs(value[i]) ? whole : std::abs(value[i]);
    });
}

bool has_own_scale(const Gate& gate) {
    return gate.op == Op::Atom && gate.atom->degree(gate.constant) == 0;
}

/// The gates that reach the output through no smooth atom and no product of parameters.
std::vector<bool> exposed_gates(const Circuit& circuit) {
    std::vector<bool> exposed(circuit.size());
    exposed.back() = true;
    for (Index id = std::ssize(circuit) - 1; id >= 0; --id) {
        for (const Summand& summand : circuit[id].summands) {
            const bool is_linear = summand.second == none || !circuit[summand.second].varies();
            exposed[summand.first] = exposed[summand.first] || (exposed[id] && is_linear);
        }
    }
    return exposed;
}

} // namespace

void measure_sizes(const BlockInterpreter& gates, GateArrays& sizes) {
    const Circuit& circuit = gates.plan().circuit;
    for (int id = 0; id < std::ssize(circuit); ++id) {
        const Gate& gate = circuit[id];
        if (gate.is_affine()) {
            continue;
        }
        double* own = sizes[id];
        fill_lanes(own, gates.lanes(), 0.0);
        if (gate.kink() != nullptr) {
            size_of_kink(gates, id, sizes);
        } else if (has_own_scale(gate) && gate.atom->domain(gate.constant) != Domain::Any) {
            fill_lanes(own, gates.lanes(), 1.0);
        } else if (gate.op == Op::Atom) {
            each_lane(gates.lanes(), [=, value = gates.value(id)](Index i) { own[i] = std::abs(value[i]); });
        }
        for (const auto& [scale, first, second] : gate.summands) {
            const double* u = second != none && circuit[second].varies() ? gates.value(first) : sizes[first];
            const double* v = second == none ? nullptr : gates.value(second);
            for (Index i = 0; i < gates.lanes(); ++i) {
                own[i] += std::abs(scale * u[i] * (v == nullptr ? 1 : v[i]));
            }
        }
    }
}

std::vector<int> gates_with_own_scale(const Circuit& circuit) {
    const std::vector<bool> exposed = exposed_gates(circuit);
    std::vector<int> gates;
    for (int id = 0; id < std::ssize(circuit); ++id) {
        if (exposed[id] && circuit[id].varies() && has_own_scale(circuit[id])) {
            gates.push_back(id);
        }
    }
    return gates;
}

double resistant_total(const Vector& sizes, const Eigen::Map<const Vector>& weights, double own_scale) {
    std::vector<double> sample;
    for (Index stride = std::max<Index>(1, sizes.size() / median_rows), row = 0; row < sizes.size(); row += stride) {
        if (sizes[row] > 0) {
            sample.push_back(sizes[row]);
        }
    }
    const double median = sample.empty() ? infinity : quantile_of(sample, 0.5);
    return weights.dot(sizes.cwiseMin(std::max(most_medians * median, most_own_scales * own_scale)));
}

} // namespace dcmc::runtime
