// The surrogate replaces a kink that it cannot keep by one tangent. At a tie there are several, and each choice of one
// for every tie gives another surrogate. The paper's methods step with such choices, and the stationarity test goes
// through them. What the choices are is for each atom to say: see kink.hpp.

#pragma once

#include "runtime/atoms/kink.hpp"
#include "runtime/mm/workspace.hpp"

#include <functional>

namespace dcmc::runtime {

/// One linearised gate in some rows. Rows that give the gate the same data share a tie: no direction can tell them
/// apart.
struct Tie {
    int term = none;
    int gate = none;
    std::vector<Index> rows;
    const Kink* kink = nullptr;
    Face face;

    [[nodiscard]] Index choices() const { return kink->choices(face); }
};

/// The ties at a point, among tangents within `width` units of the highest, in order of term, row and gate.
std::vector<Tie> find_ties(Workspace& workspace, const Surrogate& surrogate, const Vector& point, double width);

/// Makes the surrogate take this choice.
void choose(Surrogate& surrogate, Tie& tie, Index choice);

/// Makes the surrogate take, at every tie, the tangent that is highest at `point`.
void choose_as_at(Workspace& workspace, Surrogate& surrogate, std::vector<Tie>& ties, const Vector& point);

/// One row of one tie.
struct TieSite {
    int term = none;
    Index row = 0;
    Index tie = 0;

    auto operator<=>(const TieSite&) const = default; // NOLINT(modernize-use-nullptr): it mistakes the 0 of <=>
};

/// In order.
std::vector<TieSite> sites_of(const std::vector<Tie>& ties);

/// A visitor that calls `visit(site, interpreter, lane)` for the sites in each block. It refers to `sites`.
BlockVisitor at_sites(const std::vector<TieSite>& sites,
                      std::function<void(const TieSite&, const BlockInterpreter&, Index)> visit);

} // namespace dcmc::runtime
