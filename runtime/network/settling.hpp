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

    enum class End {
        /// A round has changed the objective by less than the accuracy, as a share of it.
        Settled,
        /// The steps follow a curved valley, and none gains enough to count against stationarity. It may have no end.
        Crawling,
        /// The rounds gain nothing, or the start is spent.
        Stalled,
        OutOfWork,
    };
    /// Both amounts of work count from the beginning.
    End settle(double accuracy, double most_work = infinity, double least_work_to_crawl = infinity);

    /// Goes on from a lower point.
    void move_to(const Vector& point);

    /// Puts the parameters that are near a kink or a bound there, if that raises the objective by no more than this
    /// share. It returns them all.
    Vector snap(double share);

    [[nodiscard]] bool is_spent() const;
    [[nodiscard]] bool has_time_for(double passes) const { return newton_.has_time_for(passes); }
    [[nodiscard]] double work() const { return newton_.work(); }

private:
    void run_round(double accuracy, double most_work);
    void report() const;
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
    /// How far that was from a fixed point: if it was solved, and counting only its largest gain in one step.
    double error_ = infinity;
    double stride_ = infinity;
};

} // namespace dcmc::runtime
