#include "compiler/lowering/terms.hpp"

#include "compiler/graph/hashing.hpp"

#include <unordered_map>

namespace dcmc::compiler {
namespace {

using runtime::Op;
using runtime::Term;

/// Equal for circuits that differ only in their forms, and in constants that decide no sign.
std::uint64_t structure_of(const runtime::Circuit& circuit) {
    Hash hash;
    for (const Gate& gate : circuit) {
        hash.add(gate.op, gate.atom, gate.curvature, gate.op == Op::Atom ? gate.constant : 0.0);
        hash.add(gate.range.nonnegative(), gate.range.nonpositive(), gate.range.excludes_zero());
        hash.add_all(gate.arguments).add(gate.summands.size());
        for (const auto& [scale, first, second] : gate.summands) {
            hash.add(first, second, second == none ? std::copysign(1.0, scale) : scale);
        }
    }
    return hash.value();
}

/// Gathers the rows of one term.
class TermPacker {
public:
    explicit TermPacker(runtime::Circuit first) : circuit_(std::move(first)) {}

    void add(const CircuitBuilder& builder, const std::vector<int>& dependencies, double weight) {
        std::size_t form = 0;
        std::size_t number = 0;
        const auto record = [&](double value) {
            numbers_.resize(std::max(numbers_.size(), number + 1));
            numbers_[number++].push_back(value);
        };
        for (Index k = 0; k < std::ssize(dependencies); ++k) {
            const Gate& gate = builder[dependencies[k]];
            circuit_[k].range = hull(circuit_[k].range, gate.range);
            circuit_[k].domain = hull(circuit_[k].domain, gate.domain);
            record(gate.constant);
            std::ranges::for_each(gate.summands, record, &Summand::scale);
            if (gate.op == Op::Form) {
                term_.forms.resize(std::max(term_.forms.size(), form + 1));
                for (const runtime::FormEntry& entry : builder.form(dependencies[k])) {
                    term_.forms[form].push_back(
                        {static_cast<int>(weights_.size()), entry.parameter, entry.coefficient});
                }
                circuit_[k].input = static_cast<int>(form++);
            }
        }
        weights_.push_back(weight);
    }

    Term finish() && {
        term_.rows = std::ssize(weights_);
        term_.basis = runtime::identity_basis(term_.rows);
        term_.weights = std::make_shared<const std::vector<double>>(std::move(weights_));
        std::vector<int> places;
        auto numbers = numbers_.begin();
        for (Gate& gate : circuit_) {
            each_operand(gate, [&](int& operand) { operand = places[operand]; });
            const int offset = column_if_varied(*numbers++);
            for (Summand& summand : gate.summands) {
                if (const int factor = column_if_varied(*numbers++); factor != none) {
                    summand = {1, summand.first, factor};
                }
            }
            if (offset != none && gate.op == Op::Constant) {
                places.push_back(offset);
                continue;
            }
            if (offset != none) {
                gate.constant = 0;
                gate.summands.push_back({1, offset});
            }
            places.push_back(static_cast<int>(term_.circuit.size()));
            term_.circuit.push_back(std::move(gate));
        }
        return std::move(term_);
    }

private:
    int column_if_varied(std::vector<double>& values) {
        const auto [low, high] = std::ranges::minmax(values);
        if (low == high) {
            return none;
        }
        term_.circuit.push_back(runtime::input_gate(Op::Column, static_cast<int>(term_.columns.size()), {low, high}));
        term_.columns.push_back(std::make_shared<const std::vector<double>>(std::move(values)));
        return static_cast<int>(term_.circuit.size()) - 1;
    }

    runtime::Circuit circuit_;
    /// Each gate's constant and scales in turn, over the rows.
    std::vector<std::vector<double>> numbers_;
    std::vector<double> weights_;
    Term term_;
};

} // namespace

std::vector<Term> terms_without_data(const CircuitBuilder& builder, std::span<const WeightedGate> gates) {
    std::vector<TermPacker> packers;
    std::unordered_map<std::uint64_t, std::size_t> by_structure;
    for (const auto& [gate, weight] : gates) {
        const std::vector<int> dependencies = builder.dependencies_of(gate);
        runtime::Circuit circuit = builder.circuit_of(dependencies);
        const auto [place, is_new] = by_structure.try_emplace(structure_of(circuit), packers.size());
        if (is_new) {
            packers.emplace_back(std::move(circuit));
        }
        packers[place->second].add(builder, dependencies, weight);
    }
    std::vector<Term> terms;
    terms.reserve(packers.size());
    for (TermPacker& packer : packers) {
        terms.push_back(std::move(packer).finish());
    }
    return terms;
}

} // namespace dcmc::compiler
