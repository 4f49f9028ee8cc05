#include "runtime/scaling/units.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

Moments known_moments(const Gate& gate, std::span<const Moments> columns) {
    return gate.op == Op::Column ? columns[gate.input] : Moments{gate.constant, 0};
}

/// Units are squared and inverted, which must neither overflow nor underflow.
constexpr Interval usable_units{1e-150, 1e150};

bool usable(double unit) {
    return unit > usable_units.low && unit < usable_units.high;
}

/// A unit, with the strength of the evidence for it.
struct Demand {
    enum Rank { Nothing, FromConstant, FromData };

    Rank rank = Nothing;
    double unit = 0;

    /// Stronger evidence wins, and between equals the smaller unit does.
    void offer(Rank new_rank, double new_unit) {
        if (usable(new_unit) && (new_rank > rank || (new_rank == rank && new_unit < unit))) {
            *this = {new_rank, new_unit};
        }
    }
};

/// Data beside a varying operand set the gate's unit. A constant does when nothing else has.
Demand own_demand(const Circuit& circuit, const Gate& gate, std::span<const Moments> columns, Demand inherited) {
    double spread = 0;
    double offset = gate.op == Op::Sum ? std::abs(gate.constant) : 0;
    const auto meet = [&](double scale, int operand) {
        if (!circuit[operand].varies()) {
            const Moments known = known_moments(circuit[operand], columns);
            spread = std::max(spread, std::abs(scale) * known.deviation);
            offset = std::max(offset, std::abs(scale * known.mean));
        }
    };
    for (const Summand& summand : gate.summands) {
        meet(summand.scale, summand.first);
    }
    for (const int argument : gate.arguments) {
        meet(1, argument);
    }
    if (usable(spread)) {
        return {Demand::FromData, spread};
    }
    return inherited.rank == Demand::Nothing && usable(offset) ? Demand{Demand::FromConstant, offset} : inherited;
}

/// From the inputs up: the unit that a gate has whatever stands above it, or 0. It comes from a column that is added,
/// from an atom with a scale of its own, or else from a constant that is added to data, as in 1 + (x / s)^2.
std::vector<double> inherent_units(const Circuit& circuit, std::span<const Moments> columns) {
    std::vector<double> units(circuit.size());
    std::vector<bool> reads_data(circuit.size());
    for (Index id = 0; id < std::ssize(circuit); ++id) {
        const Gate& gate = circuit[id];
        reads_data[id] = gate.op == Op::Column;
        each_operand(gate, [&](int operand) { reads_data[id] = reads_data[id] || reads_data[operand]; });
        double unit = gate.op == Op::Column ? columns[gate.input].deviation : 0;
        for (const auto& [scale, first, second] : gate.summands) {
            const double factor = second == none             ? 1
                                  : circuit[second].varies() ? units[second]
                                                             : known_moments(circuit[second], columns).size();
            unit = std::max(unit, std::abs(scale) * units[first] * factor);
        }
        for (const int argument : gate.arguments) {
            unit = std::max(unit, units[argument]);
        }
        unit = gate.op == Op::Atom ? std::pow(unit, gate.atom->degree(gate.constant)) : unit;
        unit = unit == 0 && gate.op == Op::Sum && reads_data[id] ? std::abs(gate.constant) : unit;
        units[id] = usable(unit) ? unit : 0;
    }
    return units;
}

/// Positive links, and their powers and multiples.
std::vector<bool> elastic_gates(const Circuit& circuit) {
    std::vector<bool> is_elastic;
    for (const Gate& gate : circuit) {
        const bool is_multiple = gate.summands.size() == 1 && gate.summands[0].second == none && gate.constant == 0;
        const bool is_power = gate.arguments.size() == 1 && gate.atom->degree(gate.constant) != 0;
        is_elastic.push_back(is_positive_link(gate) || (is_multiple && is_elastic[gate.summands[0].first]) ||
                             (is_power && is_elastic[gate.arguments[0]]));
    }
    return is_elastic;
}

/// How a product's unit is shared out. A factor with a unit of its own keeps that.
double first_factor_unit(double product, double first, double second) {
    if ((first > 0) == (second > 0)) {
        return first > 0 ? first * std::sqrt(product / (first * second)) : std::sqrt(product);
    }
    return first > 0 ? first : product / second;
}

} // namespace

bool is_positive_link(const Gate& gate) {
    return gate.op == Op::Atom && gate.arguments.size() == 1 && gate.atom->degree(gate.constant) == 0 &&
           gate.range.nonnegative() && gate.range.high == infinity;
}

std::vector<double> wanted_units(const Circuit& circuit, std::span<const Moments> columns) {
    const std::vector<double> inherent = inherent_units(circuit, columns);
    std::vector<double> units(circuit.size());
    std::vector<Demand> demands(circuit.size());
    const std::vector<bool> is_elastic = elastic_gates(circuit);
    for (Index id = std::ssize(circuit) - 1; id >= 0; --id) {
        const Gate& gate = circuit[id];
        const auto [rank, unit] = own_demand(circuit, gate, columns, demands[id]);
        units[id] = unit;
        for (const auto& [scale, first, second] : gate.summands) {
            const double share = unit / std::abs(scale);
            if (second == none) {
                demands[first].offer(rank, share);
            } else if (const auto [link, other] =
                           is_elastic[first] ? std::pair(first, second) : std::pair(second, first);
                       circuit[second].varies() && is_elastic[link] && !is_elastic[other] && inherent[other] > 0) {
                // As in r^2 exp(-2 s). Where nothing above asks for a size, as in a likelihood, the product has 1.
                demands[link].offer(Demand::FromData, (share > 0 ? share : 1) / inherent[other]);
                demands[other].offer(Demand::FromData, inherent[other]);
            } else if (circuit[second].varies()) {
                demands[first].offer(rank, first_factor_unit(share, inherent[first], inherent[second]));
                demands[second].offer(rank, first_factor_unit(share, inherent[second], inherent[first]));
            } else {
                demands[first].offer(rank, share / known_moments(circuit[second], columns).size());
            }
        }
        for (const int argument : gate.arguments) {
            if (const double degree = gate.atom->degree(gate.constant); degree == 0) {
                demands[argument].offer(Demand::FromData, 1);
            } else {
                demands[argument].offer(rank, std::pow(unit, 1 / degree));
            }
        }
    }
    return units;
}

GateUnits natural_units(const Circuit& circuit, std::span<const Moments> columns, std::span<const double> forms) {
    GateUnits units{std::vector<double>(circuit.size(), 1.0)};
    std::vector<double> values(circuit.size());
    const bool has_links = !columns.empty() && std::ranges::any_of(circuit, is_positive_link);
    const std::vector<double> wanted = has_links ? wanted_units(circuit, columns) : std::vector<double>();
    for (Index id = 0; id < std::ssize(circuit); ++id) {
        const Gate& gate = circuit[id];
        double unit = gate.op == Op::Form ? forms[gate.input] : 0;
        for (const auto& [scale, first, second] : gate.summands) {
            double factor = std::abs(scale);
            if (second != none) {
                factor *= circuit[second].varies() ? values[second] : known_moments(circuit[second], columns).size();
            }
            unit = std::max(unit, factor * values[first]);
        }
        for (const int argument : gate.arguments) {
            unit = std::max(unit, values[argument]);
        }
        if (gate.varies()) {
            units.arguments[id] = usable(unit) ? unit : 1;
            values[id] = gate.op == Op::Atom ? std::pow(units.arguments[id], gate.atom->degree(gate.constant)) : unit;
            values[id] = has_links && is_positive_link(gate) && wanted[id] > 0 ? wanted[id] : values[id];
        }
    }
    units.output = usable(values.back()) ? values.back() : 1;
    return units;
}

} // namespace dcmc::runtime
