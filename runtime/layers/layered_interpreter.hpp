// A layered plan on one block of rows. After `forward` and `backward`, which give the gradient in the weights, there
// are two ways to the Hessian H, neither of which forms it:
//
//     add_hessian_product    H d, by differentiating both passes along d (Pearlmutter 1994);
//     probe                  J^T R xi, where R R^T is an atom's part of H, and J leads from the weights to its
//     arguments.
//
// A kink that the output falls with is concave. It adds no curvature, as in a majorant, which takes its tangent.

#pragma once

#include "runtime/layers/layered_atoms.hpp"
#include "runtime/layers/slab.hpp"

#include <functional>

namespace dcmc::runtime {

/// What `forward` and `backward` leave of a block, in single precision.
struct SavedBlock {
    Slab<float> values;
    Slab<float> adjoints;
    Index lanes = 0;
};

template <typename Number> class LayeredInterpreter {
public:
    /// Fills xi for one argument of an atom's step, or returns false to leave it 0. A pair has only the first.
    using ProbeSeed = std::function<bool(const LayeredStep& step, Index argument, Number* xi)>;

    explicit LayeredInterpreter(const LayeredPlan& plan);

    /// The data slots and the frozen ones must be filled. The weights must last until the next call.
    void forward(const Number* weights, const Pass& pass, Index lanes, BlockMultipliers multipliers);

    /// Finds the derivative of sum_lanes seed * output in every slot, and adds that in the weights if there is room.
    void backward(const Number* seed, Number* gradient);

    /// These need a pass of `Order::Hessian`, and `backward`. A probe leaves its result in the responses.
    void add_hessian_product(const Number* direction, Number* product);
    void probe(const ProbeSeed& seed);

    /// After `backward`. An interpreter in single precision that has swapped the saved block for its own can go on from
    /// there.
    void save(SavedBlock& saved) const;
    void swap(SavedBlock& saved, const Number* weights);

    /// After `backward`: sets lambda to p, or at a concave kink of a maximum, to the slope of its largest piece.
    void store_multipliers(BlockMultipliers multipliers) const;

    [[nodiscard]] const LayeredPlan& plan() const { return *plan_; }
    [[nodiscard]] Index lanes() const { return lanes_; }
    [[nodiscard]] const Number* value(Index slot) const { return values_[slot]; }
    Number* value(Index slot) { return values_[slot]; }
    [[nodiscard]] const Number* adjoint(Index slot) const { return adjoints_[slot]; }
    [[nodiscard]] const Number* response(Index slot) const { return responses_[slot]; }

private:
    void forward_sum(const LayeredStep& step);
    /// Passes a step's entries of the slab on to its operands, or gathers them from there.
    void pull_back(const LayeredStep& step, Slab<Number>& slab);
    void push_forward(const LayeredStep& step, const Number* direction);
    void add_second_order(const LayeredStep& step);
    void add_root(const LayeredStep& step, const ProbeSeed& seed);
    /// Adds left * right^T over so many inputs from the first learned one.
    void add_weight_products(const Layer& layer, const Slab<Number>& left, const Slab<Number>& right, Index end,
                             Number* totals) const;

    const LayeredPlan* plan_;
    LayeredAtoms<Number> atoms_;
    Slab<Number> values_;
    Slab<Number> adjoints_;
    /// The derivatives of the values and of the adjoints along a direction. They are made when first needed.
    Slab<Number> tangents_;
    Slab<Number> responses_;
    const Number* weights_ = nullptr;
    Index lanes_ = 0;
};

template <> void LayeredInterpreter<float>::swap(SavedBlock& saved, const float* weights);

} // namespace dcmc::runtime
