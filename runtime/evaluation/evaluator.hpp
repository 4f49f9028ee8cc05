#pragma once

#include "runtime/newton/gram.hpp"
#include "runtime/newton/newton_system.hpp"

#include <array>

namespace dcmc::runtime {

struct Evaluation {
    /// With smoothing, this includes the constraints' penalties.
    double value = 0;
    /// Without smoothing: the largest violation of a constraint, in its unit, and that constraint's stage.
    double violation = 0;
    int violated_term = none;
    /// With proximal smoothing and a gradient: see `BlockInterpreter::multiplier_movement`.
    double movement = 0;
};

/// Sees each block after its interpreter. Blocks of one stage may come on several threads at once.
using BlockVisitor = std::function<void(int stage, Index first_row, const BlockInterpreter& interpreter)>;

/// Evaluates one plan for each stage of a problem, and holds those plans' numbers for each row.
/// Rows are summed in chunks that depend on the problem alone, so threads never change a bit.
class Evaluator {
public:
    Evaluator(const Problem& problem, std::vector<DerivativePlan> plans, int threads);

    /// The objective itself.
    Evaluator(const Problem& problem, int threads);

    /// Sets the gradient and the Hessian as far as the pass's order asks for them.
    Evaluation evaluate(const Vector& point, const Pass& pass, Vector* gradient = nullptr,
                        NewtonSystem* hessian = nullptr);

    /// The gradient of the objective's terms over the data, or of its other terms.
    Vector partial_gradient(const Vector& point, RowKind kind);

    /// Shows every block to `visitor`, with its adjoints if `with_adjoints`.
    Evaluation visit(const Vector& point, const Pass& pass, bool with_adjoints, const BlockVisitor& visitor);

    /// Sets every multiplier to its kink's slope in this pass.
    void store_multipliers(const Vector& point, Pass pass);

    /// One column for each of the plan's frozen numbers.
    Matrix& frozen(int stage) { return states_[stage].frozen; }
    Matrix& multipliers(int stage) { return states_[stage].multipliers; }

private:
    struct Worker {
        BlockInterpreter interpreter;
        std::vector<const double*> columns;
        /// In double and in single precision, made when first needed; and the one in use.
        std::array<std::unique_ptr<Gram>, 2> grams;
        Gram* gram = nullptr;
    };

    struct Chunk {
        Evaluation total;
        Vector gradient;
        Matrix hessian;
    };

    struct TermState {
        Matrix frozen;
        Matrix multipliers;
        double average_multiplier = 0;
        Vector beta;
        std::vector<Worker> workers;
        std::vector<Chunk> chunks;
    };

    /// What to do in each block.
    struct Job {
        Pass pass;
        bool backward = false;
        double seed = 1;
        Vector* gradient = nullptr;
        NewtonSystem* hessian = nullptr;
        const BlockVisitor* visitor = nullptr;
        bool stores_multipliers = false;
    };

    Evaluation run(const Vector& point, const Job& job);
    Evaluation run_term(int stage, const Vector& point, const Job& job);
    Evaluation run_averaged(int stage, const Vector& point, const Job& job);
    void run_block(int stage, Index first, const Job& job, Worker& worker, Chunk& chunk);

    const Problem* problem_;
    std::vector<DerivativePlan> plans_;
    std::vector<TermState> states_;
};

} // namespace dcmc::runtime
