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

    /// Takes MM steps until one can win no more than this share of the objective, or the run stops.
    virtual void descend(double tolerance) = 0;

    /// The subproblem of the engine's plain model, with multipliers that suit the run's point.
    virtual Subproblem& subproblem() = 0;
};

/// The method that the engine's options ask for.
std::unique_ptr<LocalMethod> local_method(Engine& engine, Run& run);

/// Stops the run as `Unbounded` once its steps show that it is. Call it after each step.
class RunawayWatch {
public:
    void observe(Engine& engine, Run& run, const Vector& step);

private:
    double next_probe_ = 100;
};

} // namespace dcmc::runtime
