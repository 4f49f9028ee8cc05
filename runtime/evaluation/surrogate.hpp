// The surrogate M of a problem: the sum of its terms' majorants (see majorant.hpp). It is convex, and touches the
// objective at an anchor. Moving the anchor only rewrites the frozen numbers. The manual calls M the convex model.

#pragma once

#include "runtime/evaluation/evaluator.hpp"

namespace dcmc::runtime {

/// For each term. Those of constraints are in the model's units, and those of kinks have none.
struct Multipliers {
    std::vector<Matrix> in_rows;
    std::vector<double> of_averages;
};

/// It holds the frozen numbers and the multipliers of every row.
class Surrogate {
public:
    /// `Lifted` applies to the objective, and `Linearised` to the constraints.
    Surrogate(const Problem& problem, MajorantKind kind, int threads);

    /// Makes it touch the objective at `point`, choosing the first of the largest pieces.
    void anchor(Evaluator& objective, const Vector& point);

    /// In a frame, before any other use: anchors it at the origin, from which its changes are measured.
    void anchor_at_origin(Evaluator& objective);

    /// Gives up the multipliers, for the surrogate of the same program in other units to take.
    Multipliers release_multipliers();
    void adopt(Multipliers multipliers);

    /// Replaces the tangent of a kinked gate in one row by the one with these slopes.
    void choose(int term, int gate, Index row, std::span<const double> slopes);

    /// The column of `evaluator().frozen(term)` that is this column of the majorant's circuit.
    [[nodiscard]] Index frozen_index(int term, int column) const;

    [[nodiscard]] const Majorant& majorant(int term) const { return majorants_[term]; }
    /// Whether the objective can rise above it, by a second-order amount.
    [[nodiscard]] bool has_remainder() const;

    /// Whether a point that meets its constraints may violate the true ones.
    [[nodiscard]] bool may_leave_feasible_set() const;
    /// Whether it is the objective itself, at any anchor.
    [[nodiscard]] bool equals_objective() const;
    Evaluator& evaluator() { return evaluator_; }

private:
    /// Multiplies the multipliers of constraints by this power of the factor from internal units to the model's.
    void convert_multipliers(int power);

    const Problem* problem_;
    std::vector<Majorant> majorants_;
    Evaluator evaluator_;
};

} // namespace dcmc::runtime
