#include "runtime/mm/restoration.hpp"

#include "runtime/mm/multiplier_loop.hpp"
#include "runtime/mm/tolerances.hpp"

#include <algorithm>

namespace dcmc::runtime {
namespace {

class Restoration {
public:
    Restoration(Workspace& workspace, Start& start, Vector& point)
        : workspace_(workspace), start_(start), point_(point), at_(measure(point)) {}

    double run(double target, int most_steps) && {
        for (int count = 0; count < most_steps && at_.violation > target && at_.violation < infinity; ++count) {
            const double before = at_.squared_violations;
            step(target);
            if (!(at_.squared_violations < settings.stalled_share * before) ||
                (at_.violation > 1 && workspace_.deadline.has_passed())) {
                break;
            }
        }
        return at_.violation;
    }

private:
    static constexpr const RestorationSettings& settings = restoration_settings;

    Evaluation measure(Vector& point) {
        workspace_.problem.confine(point);
        return workspace_.objective.evaluate(point, {.constraints_only = true});
    }

    bool moves_to(Vector trial) {
        const Evaluation there = measure(trial);
        const bool is_nearer = there.squared_violations < at_.squared_violations;
        if (is_nearer) {
            point_ = std::move(trial);
            at_ = there;
        }
        return is_nearer;
    }

    void step(double target) {
        Surrogate& model = workspace_.restoring_surrogate();
        model.anchor(workspace_.objective, point_);
        Subproblem projection(workspace_, model, start_);
        projection.constraints_only = true;
        projection.centre = projection.iterate = point_;
        projection.c = 1;
        projection.sigma = std::clamp(1 / at_.violation, settings.least_sigma, settings.most_first_sigma);
        projection.forget_constraint_multipliers();

        const double unimportant =
            std::max(settings.accuracy * at_.squared_violations, std::pow(settings.share_of_target * target, 2));
        const double first_violation = at_.violation;
        bool has_moved = false;
        run_multiplier_loop(
            projection, settings.schedule,
            [&] { return Accuracy{.negligible = projection.sigma * unimportant, .trusts_estimate = false}; },
            [&](const Round& /*round*/) {
                const bool moves = moves_to(projection.iterate);
                has_moved = has_moved || moves;
                // Until the multipliers of kinks have settled, the model itself may be no nearer.
                const double left = projection.exact().violation;
                const bool may_gain =
                    moves ? left > settings.solved_share * at_.violation : !has_moved && left >= first_violation;
                return may_gain && at_.violation > target ? Next::UpdateAndStiffen : Next::Stop;
            });
        Vector step = projection.iterate - projection.centre;
        for (int halving = 0; !has_moved && halving < settings.most_halvings; ++halving) {
            has_moved = moves_to(point_ + (step /= 2));
        }
    }

    Workspace& workspace_;
    Start& start_;
    Vector& point_;
    Evaluation at_;
};

} // namespace

double restore(Workspace& workspace, Start& start, Vector& point, double target, int most_steps) {
    return Restoration(workspace, start, point).run(target, most_steps);
}

Evaluation try_step(Workspace& workspace, Start& start, Vector& point) {
    if (workspace.problem.has_nonconvex_constraints && workspace.surrogate().may_leave_feasible_set()) {
        const double in_frame = restoration_settings.share_of_step * point.lpNorm<Eigen::Infinity>();
        restore(workspace, start, point,
                workspace.problem.origin ? std::min(in_frame, feasibility_target) : feasibility_target,
                restoration_settings.most_corrections);
    }
    return workspace.try_point(point);
}

} // namespace dcmc::runtime
