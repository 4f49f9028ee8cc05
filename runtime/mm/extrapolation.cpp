#include "runtime/mm/extrapolation.hpp"

#include "runtime/mm/restoration.hpp"
#include "runtime/mm/settings.hpp"

#include <Eigen/Cholesky>
#include <cmath>

namespace dcmc::runtime {

void Extrapolation::improve(Workspace& workspace, Start& start, const Vector& before) {
    const auto try_point = [&](Vector point) {
        const Evaluation at = try_step(workspace, start, point);
        const bool better = at.value < start.value && at.violation <= feasibility_target && std::isfinite(at.value);
        if (better) {
            start.point = point;
            start.value = at.value;
        }
        return better;
    };
    ends_.push_back(start.point);
    steps_.emplace_back(start.point - before);
    if (std::ssize(steps_) > extrapolation_settings.memory) {
        ends_.pop_front();
        steps_.pop_front();
    }
    if (steps_.size() > 1) {
        const Vector mixed = mixture();
        if (try_point(mixed) || try_point((mixed + start.point) / 2)) {
            return;
        }
    }
    for (int doubling = 0; doubling < extrapolation_settings.most_doublings && try_point(2 * start.point - before);) {
        ++doubling;
    }
}

Vector Extrapolation::mixture() const {
    const Index count = std::ssize(steps_) - 1;
    Matrix changes(steps_.back().size(), count);
    for (Index k = 0; k < count; ++k) {
        changes.col(k) = steps_[k + 1] - steps_[k];
    }
    Matrix gram = changes.transpose().lazyProduct(changes);
    gram.diagonal() *= 1 + extrapolation_settings.ridge;
    const Vector weights = gram.ldlt().solve(changes.transpose() * steps_.back());
    Vector mixed = ends_.back();
    for (Index k = 0; k < count; ++k) {
        mixed -= weights[k] * (ends_[k + 1] - ends_[k]);
    }
    return mixed;
}

} // namespace dcmc::runtime
