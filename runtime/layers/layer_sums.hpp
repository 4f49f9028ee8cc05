// The first half of making a `LayeredPlan`: which gates are weights, and which part of each sum is a row of a layer.

#pragma once

#include "runtime/circuit/majorant.hpp"
#include "runtime/scaling/scaled_term.hpp"

namespace dcmc::runtime {

/// What a weight multiplies: a gate, a column of a map, or with neither the number 1.
struct LayerInput {
    int gate = none;
    int map = none;
    int column = none;

    auto operator<=>(const LayerInput&) const = default; // NOLINT(modernize-use-nullptr): it mistakes the 0 of <=>
};

/// scale * weight * input. The weight is a gate, or else an entry of beta.
struct WeightedInput {
    LayerInput input;
    double scale = 1;
    int weight = none;
    Index entry = none;
};

/// A gate as the sum of its products and of the rest.
struct SplitGate {
    /// False for a weight that only layers read, and for a sum that has become a part of another.
    bool has_slot = false;
    /// In order of input.
    std::vector<WeightedInput> products;
    /// An atom, an input, or the summands that are no products of a weight.
    Gate rest;
};

/// For each gate of a circuit on the term's forms. `is_uniform` marks the columns that are the same in every row.
std::vector<bool> weight_gates(const ScaledTerm& term, const Circuit& circuit,
                               const std::vector<bool>& is_uniform = {});

std::vector<SplitGate> split_gates(const ScaledTerm& term, const Circuit& circuit, const std::vector<bool>& is_weight);

} // namespace dcmc::runtime
