#include "runtime/mm/newton_finish.hpp"

#include "runtime/evaluation/expansion.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

class NewtonFinish {
public:
    NewtonFinish(Workspace& workspace, Start& start, double shift)
        : workspace_(workspace), start_(start), surrogate_(workspace.surrogate()), point_(start.point), shift_(shift),
          scale_(scale_of(workspace.problem, start.value)) {}

    void run() && {
        double radius = settings.first_radius * std::sqrt(scale_);
        double last_promise = infinity;
        for (int count = 0; count < settings.most_steps && !workspace_.deadline.has_passed() && prepare(); ++count) {
            Vector gradient;
            const double before = merit(point_, gradient);
            const Proposal proposal = propose(gradient, radius);
            const double promise = proposal.promise;
            const bool is_unconfirmed = promise < settings.unconfirmed_promise * scale_;
            if (!(promise > settings.least_promise * scale_) || (is_unconfirmed && promise > last_promise / 2)) {
                return;
            }
            Vector trial = point_ + proposal.step;
            workspace_.problem.confine(trial);
            const double share = is_unconfirmed ? 1 : (before - merit(trial, gradient)) / promise;
            if (!(share > settings.share_to_shrink)) {
                radius = proposal.length / settings.radius_factor;
            } else if (share > settings.share_to_grow) {
                radius = std::max(radius, proposal.length * settings.radius_factor);
            }
            if (share > 0 && std::isfinite(share)) {
                move_to(std::move(trial));
                last_promise = promise;
            }
        }
    }

private:
    static constexpr const NewtonFinishSettings& settings = newton_finish_settings;

    /// A step, its length in the norm of the preconditioner P, and what the quadratic model gains by it.
    struct Proposal {
        Vector step;
        double length = 0;
        double promise = 0;
    };

    static Pass lagrangian(bool constraints_only) {
        return {.smoothing = Smoothing::Proximal,
                .order = Order::Gradient,
                .sigma = settings.constraint_sigma,
                .constraint_sigma = settings.constraint_sigma,
                .constraints_only = constraints_only};
    }

    bool prepare() {
        surrogate_.anchor(workspace_.objective, point_);
        Expansion expansion(surrogate_.evaluator(), point_, lagrangian(false));
        workspace_.system->pull(expansion, Precision::Double);
        ++start_.iterations.newton;
        return workspace_.system->set_shift(shift_);
    }

    /// The model of a nonconvex constraint has the constraint's own value and slope only at its anchor.
    void anchor_constraints(const Vector& point) {
        if (workspace_.problem.has_nonconvex_constraints) {
            surrogate_.anchor(workspace_.objective, point);
        }
    }

    double merit(const Vector& point, Vector& gradient) {
        double value = workspace_.objective.evaluate(point, {.order = Order::Gradient}, &gradient).value;
        if (workspace_.problem.has_constraints) {
            anchor_constraints(point);
            Vector of_constraints;
            value += surrogate_.evaluator().evaluate(point, lagrangian(true), &of_constraints).value;
            gradient += of_constraints;
        }
        return value;
    }

    Vector hessian_times(const Vector& direction) {
        const double step = settings.difference_step / direction.norm();
        Vector ahead;
        Vector behind;
        merit(point_ + step * direction, ahead);
        merit(point_ - step * direction, behind);
        return (ahead - behind) / (2 * step);
    }

    /// P is known only by its inverse, so the products s.Ps, s.Pd and d.Pd of the step s and the direction d are kept
    /// by their recurrences.
    Proposal propose(Vector residual, double radius) {
        const auto precondition = [&] { return workspace_.system->solve(residual, newton_settings.linear_tolerance); };
        Proposal proposal{.step = Vector::Zero(residual.size())};
        Vector direction = -precondition();
        double product = -residual.dot(direction);
        const double enough = settings.inner_tolerance * settings.inner_tolerance * product;
        double sps = 0;
        double spd = 0;
        double dpd = product;
        for (int count = 0; count < settings.most_inner_steps && product > enough; ++count) {
            const Vector image = hessian_times(direction);
            const double curvature = direction.dot(image);
            const double to_edge = (std::sqrt(spd * spd + dpd * (radius * radius - sps)) - spd) / dpd;
            const double advance = curvature > 0 ? std::min(product / curvature, to_edge) : to_edge;
            if (!std::isfinite(advance * curvature)) {
                break;
            }
            proposal.step += advance * direction;
            proposal.promise += advance * (product - advance * curvature / 2);
            sps += advance * (2 * spd + advance * dpd);
            if (advance == to_edge) {
                break;
            }
            residual += advance * image;
            const Vector preconditioned = precondition();
            const double before = std::exchange(product, residual.dot(preconditioned));
            const double kept = product / before;
            spd = kept * (spd + advance * dpd);
            dpd = product + kept * kept * dpd;
            direction = kept * direction - preconditioned;
        }
        proposal.length = std::sqrt(sps);
        return proposal;
    }

    void move_to(Vector point) {
        point_ = std::move(point);
        if (workspace_.problem.has_constraints) {
            anchor_constraints(point_);
            surrogate_.evaluator().store_multipliers(point_, lagrangian(true));
        }
        const Evaluation at = workspace_.exact(point_);
        if (at.violation <= feasibility_target && at.value <= start_.value + settings.unconfirmed_promise * scale_) {
            start_.point = point_;
            start_.value = at.value;
        }
    }

    Workspace& workspace_;
    Start& start_;
    Surrogate& surrogate_;
    /// It may violate constraints that are not bounds, by what the multipliers still lack.
    Vector point_;
    double shift_;
    double scale_;
};

} // namespace

bool suits_newton_finish(const Program& program) {
    return !program.is_convex() && std::ranges::all_of(program.terms, [](const Term& term) {
        return term.is_constraint() || std::ranges::none_of(term.circuit, &Gate::is_nonsmooth);
    });
}

void finish_with_newton(Workspace& workspace, Start& start, Subproblem& subproblem) {
    const double before = start.value;
    NewtonFinish(workspace, start, subproblem.c).run();
    if (before - start.value > workspace.absolute_tolerance(workspace.options.tolerance, start.value)) {
        workspace.log_step(start, start.value, {});
    }
}

} // namespace dcmc::runtime
