// A term's circuit with its matrix products put back together. A *weight* is a gate that is affine in the parameters
// and the same in every row. Sums of weight * input over the same inputs make a *layer*, however the model wrote them:
//
//     outputs = W * inputs,    W = to_weights * phi + (what is fixed).
//
// The forms on one map are a layer too, whose inputs are the map's columns. Weights take no room in a row. All other
// gates that are left get a *slot*, with a number for each lane, and a step that computes it.

#pragma once

#include "runtime/circuit/majorant.hpp"
#include "runtime/scaling/scaled_term.hpp"

namespace dcmc::runtime {

struct Layer {
    /// Slots. The inputs that depend on the parameters come first.
    std::vector<int> inputs;
    std::vector<int> outputs;
    Index varying_inputs = 0;
    /// The inputs whose weights depend on the parameters lie between these.
    Index first_learned = 0;
    Index end_learned = 0;
    /// W is stored row by row from here.
    Index first_weight = 0;

    [[nodiscard]] Index width() const { return std::ssize(inputs); }
    [[nodiscard]] Index weight(Index output, Index input) const { return first_weight + output * width() + input; }
};

/// A layer, or else a gate whose operands are slots.
struct LayeredStep {
    int layer = none;
    Gate gate;
    int result = none;
    /// A maximum of two. It has one multiplier, and one curvature, in the difference of its arguments.
    bool is_pair = false;
    /// A pair that caps the loss, as in min(hinge(u), 2). Its second argument is the cap.
    bool is_cap = false;
    /// A cap on a power, as in min(square(u), 2).
    bool caps_power = false;
    /// Whether its curvature belongs to the Gauss-Newton matrix.
    bool is_outermost = false;
    /// For an atom, the first of the slots of each kind: see `AtomBlock`.
    int slopes = none;
    int curvatures = none;
    int couplings = none;
    int first_multiplier = none;
    /// Of a kink's arguments.
    double unit = 1;
};

/// A slot that is filled from the data.
struct DataSlot {
    int slot = none;
    /// A column of this map, or with `none`, one of the term's own.
    int map = none;
    Index column = 0;
};

/// A slot that is read off the source circuit at an anchor.
struct FrozenSlot {
    int slot = none;
    Frozen frozen;
};

struct LayeredPlan {
    std::vector<Layer> layers;
    std::vector<LayeredStep> steps;
    /// For each slot of a value. Those of the atoms' derivatives follow them, up to `slots`.
    std::vector<bool> varies;
    Index slots = 0;
    int output = none;
    int multipliers = 0;

    std::vector<std::pair<int, double>> constant_slots;
    std::vector<DataSlot> data_slots;
    std::vector<FrozenSlot> frozen_slots;

    /// weights = to_weights * phi + fixed_weights * (1, the frozen weights).
    SparseMatrix to_weights;
    SparseMatrix fixed_weights;
    std::vector<Frozen> frozen_weights;

    /// For each gate of the circuit, or `none`.
    std::vector<int> slot_of;
    std::vector<int> step_of;

    /// The multiplications in one row of a gradient, with elementwise steps counted by their time.
    [[nodiscard]] double row_cost() const;
};

/// Whether all of the term's maps are dense, or the column of ones.
bool suits_layers(const ScaledTerm& term);

/// Of the term's own circuit, and of a majorant of it.
LayeredPlan layered_plan(const ScaledTerm& term);
LayeredPlan layered_plan(const ScaledTerm& term, const Majorant& majorant);

/// The vector (1, the frozen weights) of a plan, for an anchor.
Vector fixed_numbers(const ScaledTerm& term, const LayeredPlan& plan, const Vector& anchor);

} // namespace dcmc::runtime
