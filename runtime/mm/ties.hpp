#pragma once

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

/// A linearised kink at which the model could take another tangent. Rows that give the kink the
/// same data share one tie: no direction can tell them apart.
struct Tie {
    int stage = none;
    int gate = none;
    std::vector<Index> rows;
    /// The tied pieces, the largest first. A norm at 0 lists none, for it has infinitely many.
    std::vector<int> pieces;
    /// The slopes that the model takes now.
    std::vector<double> slopes;

    [[nodiscard]] bool is_finite() const { return !pieces.empty(); }

    /// For a norm: 0, then the unit vectors and their negatives.
    [[nodiscard]] Index choices() const { return is_finite() ? std::ssize(pieces) : 1 + 2 * std::ssize(slopes); }
};

/// The ties at a point, among pieces within `width` units of the largest.
std::vector<Tie> find_ties(Workspace& workspace, const Surrogate& surrogate, const Vector& point, double width);

/// Makes the model take this choice.
void choose(Surrogate& surrogate, Tie& tie, Index choice);

/// Makes the model take, at every tie, the piece that is largest at `point`.
void choose_as_at(Workspace& workspace, Surrogate& surrogate, std::vector<Tie>& ties, const Vector& point);

/// For each tie, how much the subproblem's optimality depends on the choice there.
///
/// Let the model keep the kink with weight a and multiplier p, and linearise it with weight b and
/// slopes e. If a p - b e is (a - b) times a subgradient of the kink, then for any other e some other
/// p gives the same gradient: the choice does not matter. The result is the distance from that.
std::vector<double> uncovered_weights(Workspace& workspace, Subproblem& subproblem, const std::vector<Tie>& ties);

} // namespace dcmc::runtime
