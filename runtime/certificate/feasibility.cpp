#include "runtime/certificate/feasibility.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/certificate/snapping.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/mm/cancellation.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/referee/violation.hpp"

#include <cmath>
#include <tuple>

namespace dcmc::runtime {
namespace {

/// The multipliers p of a term's constraints, in the frame's units.
Vector multipliers_of(Workspace& workspace, int term) {
    Evaluator& evaluator = workspace.surrogate().evaluator();
    if (workspace.problem.terms[term].source->averaged) {
        return Vector::Constant(1, evaluator.average_multiplier(term));
    }
    return evaluator.multipliers(term).rightCols(1);
}

/// For each term, the multipliers of its rows in the model's units, without those up to `least` in the frame's. It is
/// empty for a term that has none left.
std::vector<std::vector<double>> multipliers_above(Workspace& workspace, double least) {
    const std::vector<ScaledTerm>& terms = workspace.problem.terms;
    std::vector<std::vector<double>> kept(terms.size());
    for (int t = 0; t < std::ssize(terms); ++t) {
        const Vector own = terms[t].is_constraint() ? multipliers_of(workspace, t) : Vector();
        if ((own.array().abs() > least).any()) {
            const Vector large = (own.array().abs() > least).select(own, 0.0).cwiseQuotient(terms[t].output_units);
            const Vector in_rows = terms[t].source->averaged ? Vector(large[0] * terms[t].weights) : large;
            kept[t].assign(in_rows.begin(), in_rows.end());
        }
    }
    return kept;
}

/// For multipliers whose sum of the constraints is at least `least_sum` everywhere. It is empty if that is no more
/// than they may be violated by. If they are affine the referee checks the sum, once it is rid of rounding error.
std::vector<std::string> conflicts_in(Workspace& workspace, double least_sum) {
    const Problem& frame = workspace.problem;
    double largest = 0;
    double terms = 0;
    for (int t = 0; t < std::ssize(frame.terms); ++t) {
        if (const ScaledTerm& term = frame.terms[t]; term.is_constraint()) {
            const Vector weights = multipliers_of(workspace, t).cwiseAbs();
            largest = std::max(largest, weights.maxCoeff());
            terms += weights.dot(term.origin.excess_rounding.cwiseQuotient(term.output_units)) / rounding_error;
        }
    }
    for (const double share : feasibility_settings.dropped_shares) {
        const std::vector<std::vector<double>> multipliers = multipliers_above(workspace, share * largest);
        std::vector<std::string> labels;
        bool is_affine = true;
        for (std::size_t t = 0; t < multipliers.size(); ++t) {
            const Term& term = *frame.terms[t].source;
            is_affine = is_affine && (multipliers[t].empty() || term.circuit.back().is_affine());
            if (!multipliers[t].empty() && !term.averaged && std::ranges::count(labels, term.label) == 0) {
                labels.push_back(term.label);
            }
        }
        const double allowed = (is_affine ? feasibility_settings.contradiction_share : feasible_share) * terms;
        if (least_sum > allowed && (!is_affine || sum_is_level(*frame.program, span_of(frame.frame_origin().parameters),
                                                               multipliers, test_settings.convex_cancellation.rough))) {
            return labels;
        }
    }
    return {};
}

/// S is at most p.g for its own slopes p, whatever the multipliers. They begin at 0, which makes S the squared
/// violations, and further rounds sharpen the kinks inside the constraints.
std::vector<std::string> seek_contradiction(Workspace& workspace, Start& start) {
    Subproblem penalty(workspace, workspace.surrogate(), start);
    penalty.constraints_only = true;
    penalty.forget_constraint_multipliers();
    for (int round = 0; round < feasibility_settings.most_rounds; ++round) {
        penalty.c = 1;
        const Cancellation found = seek_cancellation(
            penalty, {.share = test_settings.convex_cancellation.fine * workspace.problem.frame_origin().collinearity,
                      .most_steps = feasibility_settings.most_steps});
        if (found.outcome != Cancellation::Outcome::Cancelled) {
            break;
        }
        penalty.update_multipliers();
        if (std::vector<std::string> labels = conflicts_in(workspace, found.value); !labels.empty()) {
            return labels;
        }
        penalty.stiffen(test_settings.schedule.stiffening);
    }
    return {};
}

class FeasibilitySearch {
public:
    FeasibilitySearch(const Context& context, Vector theta)
        : context_(context), program_(*context.plain.program), theta_(std::move(theta)) {
        share_ = settle(theta_);
    }

    /// In a frame without the objective, a parameter with a tiny coefficient takes its full part of a correction, and
    /// may go absurdly far. So where the data give units, the nearest point in those is tried first.
    Feasibility begin() && {
        if (share_ > feasible_share && program_.observations() > 0 && projects_in_guessed_units()) {
            return std::move(*this).correct(settings.contradiction_share);
        }
        return std::move(*this).find(settings.contradiction_share);
    }

    Feasibility correct(double share) && {
        for (const Purpose purpose : {Purpose::CorrectInPlace, Purpose::Correct, Purpose::Correct}) {
            if (share_ > settings.left_roundings * rounding_error &&
                (share_ > feasible_share || purpose != Purpose::Correct)) {
                attempt(purpose);
            }
        }
        return std::move(*this).find(share);
    }

private:
    static constexpr const FeasibilitySettings& settings = feasibility_settings;

    /// A point that is feasible, but violates by more than the share, may still turn out to be a contradiction's.
    Feasibility find(double share) && {
        // Without bounds, a range holds everywhere. That settles exp(x) <= 0, whose violation has no minimiser.
        for (const Term& term : program_.terms) {
            if (term.role == Role::Inequality && term.circuit.back().range.low > 0 && !context_.plain.has_bounds) {
                conflicts_ = {term.label};
                share_ = infinity;
            }
        }
        for (int count = 0; count < settings.most_attempts && share_ > feasible_share && conflicts_.empty(); ++count) {
            const Vector before = theta_;
            attempt(Purpose::FindFeasible);
            if (theta_ == before || context_.deadline.has_passed()) {
                break;
            }
        }
        if (share_ > share && share_ <= feasible_share && conflicts_.empty()) {
            const std::pair kept(theta_, share_);
            attempt(Purpose::FindFeasible);
            if (share_ > kept.second) {
                std::tie(theta_, share_) = kept;
            }
        }
        using Finding = Feasibility::Finding;
        const Finding unproven = share_ <= feasible_share ? Finding::Feasible : Finding::NotFound;
        return {conflicts_.empty() ? unproven : Finding::Infeasible, std::move(theta_), std::move(conflicts_),
                start_.iterations};
    }

    bool projects_in_guessed_units() {
        Workspace workspace(context_.plain, context_.options, context_.deadline, context_.options.threads);
        start_.point = context_.plain.to_internal(theta_);
        const double before = workspace.objective.evaluate(start_.point, {.constraints_only = true}).violation;
        if (!(before > 0 && before < infinity &&
              project(workspace, start_, before) <= settings.stalled_share * before)) {
            return false;
        }
        theta_ = context_.plain.to_parameters(start_.point);
        share_ = settle(theta_);
        return true;
    }

    /// Puts a point inside the bounds, gives its averages their values, and returns its violation as a share.
    double settle(Vector& theta) const {
        enforce_bounds(program_, span_of(theta));
        settle_averages(program_, span_of(theta));
        return violation_at(program_, span_of(theta)).share;
    }

    void attempt(Purpose purpose) {
        Framed framed(context_, theta_, {.purpose = purpose}, start_);
        const double before = framed.workspace.objective.evaluate(start_.point, {.constraints_only = true}).violation;
        if (!(before > 0 && before < infinity)) {
            return;
        }
        const double left = project(framed.workspace, start_, before);
        if (left <= settings.stalled_share * before) {
            move(framed.problem, purpose);
        } else if (purpose == Purpose::FindFeasible && start_.point.allFinite()) {
            if (!context_.plain.has_nonconvex_constraints) {
                conflicts_ = seek_contradiction(framed.workspace, start_);
            }
            move(framed.problem, purpose);
        }
    }

    /// A constraint whose terms all tend to 0 is met only when they are 0.
    void move(const Problem& frame, Purpose purpose) {
        Vector reached = frame.to_parameters(start_.point);
        for (Index j = 0; purpose == Purpose::CorrectInPlace && j < reached.size(); ++j) {
            reached[j] = is_on_landmark(program_.parameters[j], theta_[j]) ? theta_[j] : reached[j];
        }
        theta_ = reached;
        share_ = settle(theta_);
        for (auto share = snap_settings.vanishing_shares.rbegin();
             share != snap_settings.vanishing_shares.rend() && share_ > feasible_share; ++share) {
            Vector candidate = without_vanishing(frame, reached, *share, start_.point.lpNorm<Eigen::Infinity>());
            if (const double own = settle(candidate); own < share_) {
                theta_ = std::move(candidate);
                share_ = own;
            }
        }
    }

    const Context& context_;
    const Program& program_;
    Vector theta_;
    double share_ = infinity;
    std::vector<std::string> conflicts_;
    Start start_;
};

} // namespace

Feasibility find_feasible(const Context& context, Vector theta) {
    return FeasibilitySearch(context, std::move(theta)).begin();
}

Feasibility restore_feasibility(const Context& context, Vector theta) {
    return FeasibilitySearch(context, std::move(theta)).correct(feasible_share);
}

} // namespace dcmc::runtime
