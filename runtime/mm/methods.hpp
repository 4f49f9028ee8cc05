// The one place that knows all the local methods.

#pragma once

#include "runtime/mm/descent.hpp"
#include "runtime/mm/paper_methods.hpp"

namespace dcmc::runtime {

/// The method that the workspace's options ask for. The start must be feasible, and must outlive it.
inline std::unique_ptr<LocalMethod> local_method(Workspace& workspace, Start& start) {
    return workspace.options.method == Method::Auto ? accelerated_mm(workspace, start) : paper_method(workspace, start);
}

} // namespace dcmc::runtime
