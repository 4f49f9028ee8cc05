// A circuit on one block of rows, in three passes over its gates:
//
//     forward           each gate's value, and each atom's first and second derivatives;
//     backward          each gate's adjoint: the derivative of sum_lanes seed * output in that gate;
//     emit_curvature    the Hessian in the forms (see derivative_plan.hpp), as terms of rank one in each lane.
//
// Given its own values at an origin, the forward pass also finds each gate's change from there, with an error that is
// relative to that change. So a step still shows in a row whose value is 1e36 (see block_changes.cpp).

#pragma once

#include "runtime/atoms/kink.hpp"
#include "runtime/circuit/derivative_plan.hpp"

#include <functional>

namespace dcmc::runtime {

/// How a circuit is evaluated.
struct Pass {
    Smoothing smoothing = Smoothing::Exact;
    Order order = Order::Value;
    /// The stiffness of kinks and of constraints, in their natural units.
    double sigma = 1;
    double constraint_sigma = 1;
    /// Leaves out the terms of the objective.
    bool constraints_only = false;
    /// Leaves out all but the objective's terms over the data.
    bool loss_only = false;
    /// A loss with straight arms gets the curvature of the parabola that lies above it, slope / distance. A Newton step
    /// is then one of reweighted least squares, which is safe however far the rows are from their kinks.
    bool reweights = false;
    /// In a layered plan: the share of its slope that a softened loss keeps beyond a cap.
    double leak = 0;
    /// In a layered plan: a maximum of two that is just outside its proximal smoothing gets up to this share of the
    /// curvature that it has inside. A Newton step then slows down before the kinks that it would run into.
    double foresight = 0;
};

/// What the rows of one block supply to a circuit, besides the values of its forms.
struct BlockInputs {
    Index lanes = 0;
    /// The term's columns, then the frozen ones.
    std::span<const double* const> columns;
    Strided<double> multipliers;
    /// For each source gate, the unit of its arguments: in each lane, or one for all lanes.
    Strided<const double> units;
    bool units_by_row = false;
    /// For a pass from an origin: what the indicator of a constraint takes as its argument there.
    const double* origin_excess = nullptr;
};

/// One term sign * v v^T of the Hessian in the forms, for each lane, with v = root * slopes.
struct RankOne {
    Index lanes = 0;
    double sign = 1;
    const double* root = nullptr;
    std::span<const int> forms;
    Strided<const double> slopes;
};

using CurvatureSink = std::function<void(const RankOne&)>;

/// Evaluates and differentiates a plan on one block of rows at a time. It allocates only when made, and when
/// first asked for curvature.
class BlockInterpreter {
public:
    /// No block may have more than `lanes` rows. With `finds_changes`, it takes `forward_from` in place of `forward`.
    BlockInterpreter(const DerivativePlan& plan, Index lanes, bool finds_changes = false);

    /// Where the caller puts the values of the forms, before `forward`; and their adjoints, after `backward`.
    Strided<double> forms() { return form_values_; }
    [[nodiscard]] Strided<const double> form_adjoints() const { return form_adjoints_.as_const(); }

    void forward(const Pass& pass, const BlockInputs& inputs);

    /// The forms hold their changes from an origin, at which `origin` has evaluated the same plan and rows, without
    /// smoothing and with slopes.
    void forward_from(const BlockInterpreter& origin, const Pass& pass, const BlockInputs& inputs);

    /// Finds the derivative of sum_lanes seed * output in every gate.
    void backward(const double* seed);

    /// After `backward`: emits that sum's Hessian, as far as the plan's gates with curvature make it.
    void emit_curvature(const CurvatureSink& sink);

    /// After `backward`: the sum of weight * |p - lambda|^2 / (2 sigma) over the kinks.
    [[nodiscard]] double multiplier_movement() const;

    /// Sets lambda to p.
    void store_multipliers() const;

    [[nodiscard]] const DerivativePlan& plan() const { return *plan_; }
    [[nodiscard]] Index lanes() const { return inputs_.lanes; }
    [[nodiscard]] const double* value(int gate) const { return slots_[gate].value; }
    [[nodiscard]] const double* output() const { return slots_.back().value; }
    [[nodiscard]] const double* adjoint(int gate) const { return slots_[gate].adjoint; }
    [[nodiscard]] const double* slope(int gate, Index argument) const { return slots_[gate].slope[argument]; }
    [[nodiscard]] const double* curvature(int gate, Index argument = 0) const {
        return slots_[gate].curvature[argument];
    }

    /// After `forward_from`. That of an indicator is its value, which is 0 at a feasible origin.
    [[nodiscard]] const double* change(int gate) const { return slots_[gate].change; }
    [[nodiscard]] const double* output_change() const { return slots_.back().change; }

    /// What an atom was given: its argument's value, or from an origin, a number that differs from it by a shift.
    [[nodiscard]] const double* argument(int gate, Index k) const;

    /// Calls `visit(operand, scale, factor)` for each partial derivative scale * factor of a gate.
    template <typename Visit> void each_partial(int id, Visit visit) const;

    /// A kinked gate, after a pass without smoothing that has found its slopes.
    [[nodiscard]] KinkBlock kink_block(int gate) const;

private:
    struct Slot {
        const double* value = nullptr;
        double* storage = nullptr;
        double* adjoint = nullptr;
        double* sigma = nullptr;
        Strided<double> slope;
        Strided<double> curvature;
        Strided<double> coupling;
        /// The derivative in each form of the gate's support.
        Strided<double> tangent;
        /// From an origin. It is null for a gate that cannot change.
        const double* change = nullptr;
        double* change_storage = nullptr;
        /// The arguments of a maximum less its value at the origin, or that of an indicator. Otherwise null.
        Strided<double> shifted;
    };

    /// It hands out so many arrays.
    using Take = std::function<double*(Index count)>;

    void allocate(std::vector<double>& memory, void (BlockInterpreter::*layout)(const Take&));
    /// These give each quantity its arrays.
    void lay_out(const Take& take);
    void lay_out_tangents(const Take& take);
    void forward_sum(int id);
    void forward_atom(int id);
    void set_smoothing(int id, AtomBlock& block);
    void forward_unary(int id, AtomBlock block);
    void reweight(int id);

    void change_column(int id, const BlockInterpreter& origin);
    void change_sum(int id, const BlockInterpreter& origin);
    void change_shifted_atom(int id, const BlockInterpreter& origin);
    void change_atom(int id, const BlockInterpreter& origin);

    /// target += scale * factor * (the tangent of `operand`), where `target` is over the support of `id`.
    void add_tangent(Strided<double> target, int id, int operand, double scale, const double* factor) const;
    void clear(Strided<double> target, int id) const;
    /// Emits sign * weight * slopes slopes^T in the lanes whose weight is positive. It overwrites the weights.
    void emit(const CurvatureSink& sink, double* weight, double sign, int support_of, Strided<double> slopes) const;
    void emit_as_variance(int id, const CurvatureSink& sink);
    void emit_as_difference(int id, const CurvatureSink& sink);

    const DerivativePlan* plan_;
    Index stride_;
    bool finds_changes_;
    std::vector<double> memory_;
    std::vector<double> tangent_memory_;
    std::vector<std::vector<int>> supports_;
    std::vector<Slot> slots_;
    std::vector<const double*> arguments_;
    std::vector<bool> reached_;
    double* ones_ = nullptr;
    Strided<double> form_values_;
    Strided<double> form_adjoints_;
    /// Scratch over the widest support.
    Strided<double> mean_;
    Strided<double> direction_;
    Pass pass_;
    BlockInputs inputs_;
};

template <typename Visit> void BlockInterpreter::each_partial(int id, Visit visit) const {
    const Circuit& circuit = plan_->circuit;
    const Gate& gate = circuit[id];
    for (const auto& [scale, first, second] : gate.summands) {
        if (circuit[first].varies()) {
            visit(first, scale, second == none ? ones_ : value(second));
        }
        if (second != none && circuit[second].varies()) {
            visit(second, scale, value(first));
        }
    }
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        if (circuit[gate.arguments[k]].varies()) {
            visit(gate.arguments[k], 1.0, slope(id, k));
        }
    }
}

} // namespace dcmc::runtime
