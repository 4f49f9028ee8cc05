#pragma once

#include "runtime/evaluation/evaluator.hpp"

namespace dcmc::runtime {

/// The majorants of all terms of a problem, with their frozen numbers and multipliers.
class Surrogate {
public:
    /// `lifted` adds the paper's auxiliary variables.
    Surrogate(const Problem& problem, bool lifted, int threads);

    /// Makes the model touch the objective at `point`, choosing the first of the largest pieces.
    void anchor(Evaluator& objective, const Vector& point);

    /// Replaces the tangent of a kinked gate in one row by the one with these slopes.
    void choose(int stage, int gate, Index row, std::span<const double> slopes);

    /// The column of `evaluator().frozen(stage)` that is this column of the model's circuit.
    [[nodiscard]] Index frozen_index(int stage, int column) const;

    [[nodiscard]] const Majorant& majorant(int stage) const { return majorants_[stage]; }
    [[nodiscard]] bool has_remainder() const;
    /// Whether the model is the objective itself.
    [[nodiscard]] bool equals_objective() const;
    Evaluator& evaluator() { return evaluator_; }

private:
    const Problem* problem_;
    std::vector<Majorant> majorants_;
    Evaluator evaluator_;
};

} // namespace dcmc::runtime
