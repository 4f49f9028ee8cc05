// What the stationarity test found at a point.

#pragma once

#include "runtime/options.hpp"
#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime {

struct Verdict {
    enum class Finding {
        /// Every choice of tied pieces was solved for, or shown not to matter.
        Stationary,
        /// Every choice that was tried passed, but there are too many.
        WeaklyStationary,
        /// The certificate's direction lowers the objective. Unless the referee found it, it leads to `lower_point`.
        Descends,
        /// Rounding error kept it from telling.
        Unresolved,
    };

    Finding finding = Finding::Unresolved;
    Certificate certificate;
    /// The fall of the internal objective that the test lets pass.
    double tolerance = 0;
    Vector lower_point;
    double lower_value = 0;
    /// Whether the descent needs a choice other than the first of the largest pieces.
    bool needs_other_choice = false;

    [[nodiscard]] bool has_passed() const {
        return finding == Finding::Stationary || finding == Finding::WeaklyStationary;
    }
};

} // namespace dcmc::runtime
