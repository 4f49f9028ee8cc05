// A frame with the workspace that serves it.

#pragma once

#include "runtime/frame/frame.hpp"
#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// What all the frames of one solve share.
struct Context {
    /// With plain maps.
    const Problem& plain;
    const Options& options;
    const Deadline& deadline;
};

struct Framed {
    /// It puts the start at the origin.
    Framed(const Context& context, const Vector& theta, const FrameRequest& request, Start& start)
        : problem(frame_at(context.plain, theta, request)),
          workspace(problem, context.options, context.deadline, context.options.threads) {
        start.point.setZero(theta.size());
        start.value = 0;
        start.temperature = 0;
        start.steps_before_units = start.iterations.mm;
    }
    Framed(const Framed&) = delete;
    Framed& operator=(const Framed&) = delete;
    ~Framed() = default;

    Problem problem;
    Workspace workspace;
};

} // namespace dcmc::runtime
