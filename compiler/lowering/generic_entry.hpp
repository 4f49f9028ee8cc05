// One entry of some elementwise arrays, as a scalar expression. Slices and transposes are pushed down to the leaves:
// entry i of diff(abs(w)) is abs(w[i + 1]) - abs(w[i]), which has two leaves, and two steps for the node abs(w).

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

#include <exception>

namespace dcmc::compiler {

/// Thrown where batches would not give what the entries give one by one. The model is then lowered without them.
struct Misfit : std::exception {};

/// A value for each row, or one for all.
template <typename Value> struct InRows {
    std::vector<Value> values;

    [[nodiscard]] bool is_shared() const { return values.size() == 1; }
    Value operator[](Index row) const { return values[is_shared() ? 0 : row]; }
    bool operator==(const InRows&) const = default;
};

struct GenericEntry {
    /// A node at certain places.
    struct Step {
        int node = none;
        /// Earlier steps.
        std::vector<int> operands;
        /// For a leaf, its number in `parameters` or in `constants`.
        int leaf = none;
    };

    struct Constants {
        InRows<double> numbers;
        /// Whether it enters a function together with parameters, other than a sum, so that its sign matters.
        bool is_factor = false;
    };

    Index rows = 0;
    /// In an order of evaluation.
    std::vector<Step> steps;
    std::vector<InRows<int>> parameters;
    std::vector<Constants> constants;
    /// The entry is the sum of scale * first, for these steps.
    std::vector<Summand> outputs;
};

/// The entry of sum scale * first, for nodes that are elementwise arrays of `rows` entries, or sums over such arrays.
/// Inputs are read in the first row of the data. Throws a `Misfit`.
GenericEntry generic_entry_of(const Graph& graph, const Dataset& data, const std::vector<Summand>& nodes, Index rows);

/// One entry of a sum or a function, or one summand of a sum over an array, from one gate for each operand.
int generic_gate_of(const Node& node, const std::vector<int>& operands, CircuitBuilder& builder);

} // namespace dcmc::compiler
