// A problem's objective F(phi) = sum over terms and rows of weight * output, with its gradient and its Hessian. Under
// smoothing, the constraints' indicators are finite and are a part of F. Without, they give the violation.
//
// In a frame, each block is evaluated at the origin and then from there, and F is the sum of the rows' changes.
//
// Rows are summed in chunks that depend on the problem alone, and chunks are added in order, so threads never change
// a bit.

#pragma once

#include "runtime/circuit/magnitudes.hpp"
#include "runtime/newton/hessian.hpp"
#include "runtime/scaling/problem.hpp"

#include <functional>
#include <optional>
#include <vector>

namespace dcmc::runtime {

struct Evaluation {
    double value = 0;
    /// Without smoothing: the largest violation of a constraint, in its unit.
    double violation = 0;
    /// And the sum of their squares, weighted as a penalty weighs them.
    double squared_violations = 0;
    /// With proximal smoothing and a gradient: see `BlockInterpreter::multiplier_movement`.
    double movement = 0;
};

/// A gradient, with the size below which each entry counts as 0.
struct JudgedGradient {
    Evaluation total;
    Vector gradient;
    Vector allowance;

    [[nodiscard]] bool cancels() const { return (gradient.array().abs() <= allowance.array()).all(); }
};

/// Sees each block once it is evaluated. Blocks of one term may come on several threads at once.
using BlockVisitor = std::function<void(int term, Index first_row, const BlockInterpreter& interpreter)>;

/// Evaluates one plan for each term of a problem, and holds those plans' numbers for each row.
class Evaluator {
public:
    /// It refers to the problem, which must outlive it.
    Evaluator(const Problem& problem, std::vector<DerivativePlan> plans, int threads);

    /// The objective itself.
    Evaluator(const Problem& problem, int threads);

    /// The pass's order must be enough for the derivatives that are asked for.
    Evaluation evaluate(const Vector& point, const Pass& pass, Vector* gradient = nullptr,
                        HessianCollector* hessian = nullptr);

    /// In a frame. An entry's allowance is this share of the sum of the absolute values of its terms, with their
    /// rounding error.
    JudgedGradient judge_gradient(const Vector& point, Pass pass, double share);

    /// The value and the gradient of the objective's terms of one kind, without smoothing.
    double partial_value(const Vector& point, RowKind kind);
    Vector partial_gradient(const Vector& point, RowKind kind);

    /// Shows every block to `visitor`, with its adjoints if `with_adjoints`.
    Evaluation visit(const Vector& point, const Pass& pass, bool with_adjoints, const BlockVisitor& visitor);

    /// Sets every multiplier to its atom's slope in this pass.
    void store_multipliers(const Vector& point, Pass pass);

    /// A row for each of the term's, and a column for each of its plan's frozen numbers or multipliers.
    Matrix& frozen(int term) { return states_[term].frozen; }
    Matrix& multipliers(int term) { return states_[term].multipliers; }
    /// That of an averaged constraint.
    double& average_multiplier(int term) { return states_[term].average_multiplier; }
    [[nodiscard]] const DerivativePlan& plan(int term) const { return plans_[term]; }

    /// In a frame: the frozen numbers as they stand become those of the origin.
    void keep_origin();

private:
    /// What one thread needs.
    struct Worker {
        BlockInterpreter interpreter;
        std::vector<const double*> columns;
        /// In a frame only. The arrays are made when first needed.
        std::optional<BlockInterpreter> origin;
        std::vector<const double*> origin_columns;
        std::vector<GateArrays> magnitudes;
    };

    struct Chunk {
        Evaluation total;
        /// In beta.
        Vector gradient;
        Vector allowance;
    };

    struct TermState {
        Matrix frozen;
        Matrix origin_frozen;
        Matrix multipliers;
        double average_multiplier = 0;
        Vector beta;
        Vector beta_terms;
        /// The test mostly looks at the origin, where the forms' changes need no product.
        bool is_at_zero = false;
        std::vector<Worker> workers;
        std::vector<Chunk> chunks;
    };

    /// What to do in each block, after the forward pass.
    struct Job {
        Pass pass;
        bool backward = false;
        /// The factor on the term's weights in its derivatives.
        double seed = 1;
        Vector* gradient = nullptr;
        Vector* allowance = nullptr;
        double allowed_share = 0;
        HessianCollector* hessian = nullptr;
        const BlockVisitor* visitor = nullptr;
        bool stores_multipliers = false;
    };

    Evaluation run(const Vector& point, const Job& job);
    Evaluation run_averaged(int index, const Vector& point, const Job& job);
    Evaluation run_term(int index, const Vector& point, const Job& job);
    void run_chunk(int index, Index chunk, int thread, const Job& job, TermCollector* collector);
    void forward_block(int index, RowBlock block, const Pass& pass, Worker& worker);
    void add_allowance(int index, RowBlock block, const double* seed, double share, Worker& worker, Vector& allowance);

    const Problem* problem_;
    std::vector<DerivativePlan> plans_;
    std::vector<TermState> states_;
};

} // namespace dcmc::runtime
