// How the circuit builder hands out the part of its circuit that one gate depends on.

#include "compiler/lowering/circuit_builder.hpp"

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

} // namespace

runtime::Circuit CircuitBuilder::circuit_of(const std::vector<int>& dependencies) const {
    Scratch scratch;
    std::pmr::unordered_map<int, int> places(&scratch.memory);
    runtime::Circuit circuit;
    circuit.reserve(dependencies.size());
    for (const int id : dependencies) {
        Gate gate = gates_[id];
        each_operand(gate, [&](int& operand) { operand = places.at(operand); });
        places[id] = static_cast<int>(circuit.size());
        circuit.push_back(std::move(gate));
    }
    return circuit;
}

std::vector<int> CircuitBuilder::dependencies_of(int root) const {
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
            each_operand(gates_[id], [&](int operand) { pending.push_back(operand); });
            std::reverse(pending.begin() + first, pending.end());
        }
    }
    return dependencies;
}

Term CircuitBuilder::data_term(int root) const {
    const std::vector<int> dependencies = dependencies_of(root);
    Term term{.kind = runtime::RowKind::Observations,
              .rows = data().rows,
              .weights = data().weights,
              .circuit = circuit_of(dependencies)};
    count_filled(dependencies);
    const std::span<int> places = column_places();
    std::vector<int> used; // Columns enter the basis in the order in which forms first use them.
    for (Index k = 0; k < std::ssize(dependencies); ++k) {
        Gate& gate = term.circuit[k];
        if (gate.op == Op::Column) {
            gate.input = static_cast<int>(term.columns.size());
            term.columns.push_back(column(dependencies[k]));
        } else if (gate.op == Op::Form) {
            gate.input = static_cast<int>(term.forms.size());
            runtime::Form& entries = term.forms.emplace_back(form(dependencies[k]));
            for (runtime::FormEntry& entry : entries) {
                if (entry.column != none && places[entry.column] == none) {
                    places[entry.column] = static_cast<int>(used.size());
                    used.push_back(entry.column);
                }
                entry.column = entry.column == none ? none : places[entry.column];
            }
            if (!std::ranges::is_sorted(entries, {}, &runtime::FormEntry::column)) {
                std::ranges::stable_sort(entries, {}, &runtime::FormEntry::column);
            }
        }
    }
    std::vector<runtime::DataColumn> basis;
    basis.reserve(used.size());
    for (const int column : used) {
        basis.push_back(stored(column));
        places[column] = none;
    }
    term.basis = runtime::data_basis(std::move(basis), term.rows);
    return term;
}

} // namespace dcmc::compiler
