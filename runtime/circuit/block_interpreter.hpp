// A circuit on one block of rows, in three passes over its gates:
//
//     forward           each gate's value, and each atom's first and second derivatives;
//     backward          each gate's adjoint: the derivative of sum_lanes seed * output in that gate;
//     emit_curvature    the Hessian in the forms (see derivative_plan.hpp), as terms of rank one in each lane.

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

/// Evaluates and differentiates a plan on one block of rows at a time. It allocates only when made.
class BlockInterpreter {
public:
    /// No block may have more than `lanes` rows.
    BlockInterpreter(const DerivativePlan& plan, Index lanes);

    /// Where the caller puts the values of the forms, before `forward`; and their adjoints, after `backward`.
    Strided<double> forms() { return form_values_; }
    [[nodiscard]] Strided<const double> form_adjoints() const { return form_adjoints_.as_const(); }

    void forward(const Pass& pass, const BlockInputs& inputs);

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
    [[nodiscard]] const double* curvature(int gate) const { return slots_[gate].curvature[0]; }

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
    };

    /// Gives each quantity its arrays. `take(count)` hands out so many.
    void lay_out(const std::function<double*(Index)>& take);
    void forward_sum(int id);
    void forward_atom(int id);
    void set_smoothing(int id, AtomBlock& block);
    void forward_unary(int id, AtomBlock block);

    /// Calls `visit(operand, scale, factor)` for each partial derivative scale * factor of a gate.
    template <typename Visit> void each_partial(int id, Visit visit) const;

    /// target += scale * factor * (the tangent of `operand`), where `target` is over the support of `id`.
    void add_tangent(Strided<double> target, int id, int operand, double scale, const double* factor) const;
    void clear(Strided<double> target, int id) const;
    /// Emits sign * weight * slopes slopes^T in the lanes whose weight is positive. It overwrites the weights.
    void emit(const CurvatureSink& sink, double* weight, double sign, int support_of, Strided<double> slopes) const;
    void emit_as_variance(int id, const CurvatureSink& sink);
    void emit_as_difference(int id, const CurvatureSink& sink);

    const DerivativePlan* plan_;
    Index stride_;
    std::vector<double> memory_;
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

} // namespace dcmc::runtime
