#include "compiler/lowering/terms.hpp"

#include "compiler/graph/hashing.hpp"

#include <array>
#include <memory_resource>
#include <unordered_set>

namespace dcmc::compiler {
namespace {

using runtime::Op;
using runtime::Term;

/// A penalty on many parameters has a few gates for each, whose tables then need no heap.
struct Scratch {
    /// Enough for about a hundred gates.
    static constexpr std::size_t size = 4096;

    std::array<std::byte, size> bytes;
    std::pmr::monotonic_buffer_resource memory{bytes.data(), bytes.size()};
};

/// These gates, renumbered from 0. Forms and columns keep the builder's numbers.
runtime::Circuit circuit_of(const CircuitBuilder& builder, const std::vector<int>& dependencies) {
    Scratch scratch;
    std::pmr::unordered_map<int, int> places(&scratch.memory);
    runtime::Circuit circuit;
    circuit.reserve(dependencies.size());
    for (const int id : dependencies) {
        Gate gate = builder[id];
        each_operand(gate, [&](int& operand) { operand = places.at(operand); });
        places[id] = static_cast<int>(circuit.size());
        circuit.push_back(std::move(gate));
    }
    return circuit;
}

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

std::vector<int> dependencies_of(const CircuitBuilder& builder, int root) {
    std::vector<int> dependencies;
    Scratch scratch;
    std::pmr::unordered_set<int> seen(&scratch.memory);
    // A gate is pushed again, as -gate - 1, under its operands, to be listed after them.
    std::pmr::vector<int> pending({root}, &scratch.memory);
    while (!pending.empty()) {
        const int id = pending.back();
        pending.pop_back();
        if (id < 0) {
            dependencies.push_back(-id - 1);
        } else if (seen.insert(id).second) {
            pending.push_back(-id - 1);
            const auto first = std::ssize(pending);
            each_operand(builder[id], [&](int operand) { pending.push_back(operand); });
            std::reverse(pending.begin() + first, pending.end());
        }
    }
    return dependencies;
}

Term data_term(const CircuitBuilder& builder, int root) {
    const std::vector<int> dependencies = dependencies_of(builder, root);
    Term term{.kind = runtime::RowKind::Observations,
              .rows = builder.data().rows,
              .weights = builder.data().weights,
              .circuit = circuit_of(builder, dependencies)};
    // Columns enter the basis in the order in which forms first use them.
    std::vector<runtime::Column> basis;
    std::unordered_map<int, int> places{{none, none}};
    for (Index k = 0; k < std::ssize(dependencies); ++k) {
        Gate& gate = term.circuit[k];
        if (gate.op == Op::Column) {
            gate.input = static_cast<int>(term.columns.size());
            term.columns.push_back(builder.column(dependencies[k]));
        } else if (gate.op == Op::Form) {
            gate.input = static_cast<int>(term.forms.size());
            runtime::Form& form = term.forms.emplace_back(builder.form(dependencies[k]));
            for (runtime::FormEntry& entry : form) {
                const auto [place, is_new] = places.try_emplace(entry.column, static_cast<int>(basis.size()));
                if (is_new) {
                    basis.push_back(builder.column(entry.column));
                }
                entry.column = place->second;
            }
            std::ranges::stable_sort(form, {}, &runtime::FormEntry::column);
        }
    }
    term.basis = runtime::dense_basis(std::move(basis));
    return term;
}

std::vector<Term> terms_without_data(const CircuitBuilder& builder, std::span<const WeightedGate> gates) {
    std::vector<TermPacker> packers;
    std::unordered_map<std::uint64_t, std::size_t> by_structure;
    for (const auto& [gate, weight] : gates) {
        const std::vector<int> dependencies = dependencies_of(builder, gate);
        runtime::Circuit circuit = circuit_of(builder, dependencies);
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
