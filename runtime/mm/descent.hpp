#pragma once

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

/// A method that lowers the objective from a feasible point.
class LocalMethod {
public:
    LocalMethod() = default;
    LocalMethod(const LocalMethod&) = delete;
    LocalMethod& operator=(const LocalMethod&) = delete;
    virtual ~LocalMethod() = default;

    /// Takes MM steps until one can win no more than this share of the objective, or the start stops.
    virtual void descend(double tolerance) = 0;

    /// The subproblem of the workspace's plain model, with multipliers that suit the start's point.
    virtual Subproblem& subproblem() = 0;
};

/// The method that the workspace's options ask for.
std::unique_ptr<LocalMethod> local_method(Workspace& workspace, Start& start);

/// Stops the start as `Unbounded` once its steps show that it is. Call it after each step.
class RunawayWatch {
public:
    void observe(Workspace& workspace, Start& start, const Vector& step);

private:
    double next_probe_ = 100;
};

} // namespace dcmc::runtime
