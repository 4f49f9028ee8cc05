// The geometry of a kink. An atom with a kink is convex and positively homogeneous, so it is the support function
//
//     f(u) = max over p in P of p.u
//
// of a compact convex set P: the simplex for the maximum, and the unit ball for the norm. Each p in P is a tangent
// that lies below f. Those that touch it at u are a face of P, and where that face has more than one point there is a
// tie. The majorant linearises f by one tangent, so the stationarity test must try the others.
//
// Everything that depends on P is here, so the rest of dcmc treats all kinks alike.

#pragma once

#include "runtime/support/block.hpp"

#include <functional>
#include <span>
#include <vector>

namespace dcmc::runtime {

/// A kinked atom on a block of rows, evaluated without smoothing.
struct KinkBlock {
    Index lanes = 0;
    std::vector<const double*> arguments;
    const double* value = nullptr;
    /// The tangent that the atom took.
    Strided<const double> slope;

    [[nodiscard]] Index arity() const { return std::ssize(arguments); }
};

/// The tangents that tie in one row.
struct Face {
    /// For a polyhedral kink, the arguments that tie, in the order of the choices.
    std::vector<int> pieces;
    /// The tangent in use, with an entry for each argument.
    std::vector<double> slopes;
};

/// A hyperplane on which the kink may lie: u[argument] = u[rival], or u[argument] = 0 without a rival.
struct Crease {
    int argument = none;
    int rival = none;
};

class Kink {
public:
    Kink() = default;
    Kink(const Kink&) = delete;
    Kink& operator=(const Kink&) = delete;
    virtual ~Kink() = default;

    /// Whether P has finitely many vertices. Then f is piecewise linear, and a face's choices are all that there are.
    [[nodiscard]] virtual bool is_polyhedral() const = 0;

    /// Whether f(u) is the largest of its arguments. Then f(u) <= c says that each is at most c.
    [[nodiscard]] virtual bool is_largest_argument() const { return false; }

    /// Whether the smoothed Hessian is diag(w) - w w^T / sum(w) for w = `curvature`, which is a variance.
    [[nodiscard]] virtual bool has_variance_hessian() const { return false; }

    /// Where a fit should be put exactly if it comes close.
    [[nodiscard]] virtual std::vector<Crease> creases(int arity) const = 0;

    /// For each lane, how far it is from a tie, in the unit of the arguments.
    virtual void measure_gaps(const KinkBlock& block, double* gaps) const = 0;

    /// For a lane whose gap is at most `width`: the tangents that tie within that width.
    [[nodiscard]] virtual Face face(const KinkBlock& block, Index lane, double width) const = 0;

    /// Leaves out the choices that only exchange equal arguments. `repeats` is asked about the pieces in order, and
    /// says whether one is the same function as an earlier one.
    virtual void drop_repeats(Face& /*face*/, const std::function<bool(int)>& /*repeats*/) const {}

    /// How many tangents of the face are worth trying. Choice 0 is the one that the atom takes by itself.
    [[nodiscard]] virtual Index choices(const Face& face) const = 0;
    virtual void choose(Face& face, Index choice) const = 0;

    /// Takes the tangent of the face that is highest at other arguments, which are those in this lane.
    virtual void choose_highest(Face& face, const KinkBlock& block, Index lane) const = 0;

    /// How far v lies outside weight * P, for a v in its affine hull. It is at most 0 inside.
    [[nodiscard]] virtual double distance_outside(std::span<const double> v, double weight) const = 0;
};

} // namespace dcmc::runtime
