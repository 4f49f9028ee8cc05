// Takes a network from its search to a stationary point, in double precision. A round is an MM step whose convex model
// keeps the products of parameters as they are, so that Newton's steps see the whole Hessian. Concave kinks start each
// round from their tangents, and convex ones from their multipliers. Nothing is claimed here: a test follows.

#pragma once

#include "runtime/network/newton_cg.hpp"

namespace dcmc::runtime {

class Settling {
public:
    /// It refers to its arguments, and moves the start, which always has the lowest objective so far.
    Settling(const Network& network, const LayeredRows<double>& rows, const Options& options, const Deadline& deadline,
             Start& start);

    /// True once a round changes the objective by less than this share of it. False if the start is spent, if the
    /// rounds stall, or after so much work in all.
    bool settle(double accuracy, double most_work = infinity);

    /// Goes on from a lower point.
    void move_to(const Vector& point);

    /// Puts the parameters that are near a kink or a bound there, if that raises the objective by no more than this
    /// share. It returns them all.
    Vector snap(double share);

    [[nodiscard]] bool is_spent() const;
    [[nodiscard]] bool has_time_for(double passes) const { return newton_.has_time_for(passes); }
    [[nodiscard]] double work() const { return newton_.work(); }

private:
    /// It returns how far the round was from a fixed point.
    double run_round(double most_work);
    double exact(Vector& point);
    [[nodiscard]] double size() const;

    const Problem& problem_;
    const Options& options_;
    Start& start_;
    NetworkObjective<double> objective_;
    NewtonCg newton_;
    bool has_multipliers_ = false;
    /// At the end of the last round.
    double value_ = infinity;
    double error_ = infinity;
};

} // namespace dcmc::runtime
