#include "runtime/certificate/feasibility.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/certificate/snapping.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/mm/cancellation.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/referee/violation.hpp"

#include <cmath>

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

/// For multipliers whose sum of the constraints is at least `least_sum` everywhere. It is empty if that is no more
/// than they may be violated by.
std::vector<std::string> conflicts_in(Workspace& workspace, double least_sum) {
    const std::vector<ScaledTerm>& terms = workspace.problem.terms;
    std::vector<double> largest(terms.size());
    double allowed = 0;
    for (int t = 0; t < std::ssize(terms); ++t) {
        if (terms[t].is_constraint()) {
            const Vector weights = multipliers_of(workspace, t).cwiseAbs();
            largest[t] = weights.maxCoeff();
            allowed += feasible_share / rounding_error *
                       weights.dot(terms[t].origin.excess_rounding.cwiseQuotient(terms[t].output_units));
        }
    }
    std::vector<std::string> labels;
    for (std::size_t t = 0; t < terms.size() && least_sum > allowed; ++t) {
        const Term& term = *terms[t].source;
        if (largest[t] > feasibility_settings.least_named_share * std::ranges::max(largest) && !term.averaged &&
            std::ranges::count(labels, term.label) == 0) {
            labels.push_back(term.label);
        }
    }
    return labels;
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
            penalty, {.share = test_settings.convex_cancellation * workspace.problem.origin->collinearity,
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
    FeasibilitySearch(const Setting& setting, Vector theta)
        : setting_(setting), program_(*setting.plain.program), theta_(std::move(theta)) {
        share_ = settle(theta_);
    }

    Feasibility correct() && {
        for (const Purpose purpose : {Purpose::CorrectInPlace, Purpose::Correct, Purpose::Correct}) {
            if (share_ > settings.left_roundings * rounding_error && (share_ > feasible_share || purpose != Purpose::Correct)) {
                attempt(purpose);
            }
        }
        return std::move(*this).find();
    }

    Feasibility find() && {
        for (int count = 0; count < settings.most_attempts && share_ > feasible_share && conflicts_.empty(); ++count) {
            const Vector before = theta_;
            attempt(Purpose::FindFeasible);
            if (theta_ == before || setting_.deadline.has_passed()) {
                break;
            }
        }
        using Finding = Feasibility::Finding;
        const Finding failure = conflicts_.empty() ? Finding::NotFound : Finding::Infeasible;
        return {share_ <= feasible_share ? Finding::Feasible : failure, std::move(theta_), std::move(conflicts_),
                start_.iterations};
    }

private:
    static constexpr const FeasibilitySettings& settings = feasibility_settings;

    /// Puts a point inside the bounds, gives its averages their values, and returns its violation as a share.
    double settle(Vector& theta) const {
        enforce_bounds(program_, span_of(theta));
        settle_averages(program_, span_of(theta));
        return violation_at(program_, span_of(theta)).share;
    }

    void attempt(Purpose purpose) {
        Framed framed(setting_, theta_, {.purpose = purpose}, start_);
        const double before = framed.workspace.objective.evaluate(start_.point, {.constraints_only = true}).violation;
        if (!(before > 0 && before < infinity)) {
            return;
        }
        const double left = project(framed.workspace, start_, before);
        if (left <= settings.stalled_share * before) {
            move(framed.problem, purpose);
        } else if (purpose == Purpose::FindFeasible && start_.point.allFinite()) {
            conflicts_ = seek_contradiction(framed.workspace, start_);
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

    const Setting& setting_;
    const Program& program_;
    Vector theta_;
    double share_ = infinity;
    std::vector<std::string> conflicts_;
    Start start_;
};

} // namespace

Feasibility find_feasible(const Setting& setting, Vector theta) {
    return FeasibilitySearch(setting, std::move(theta)).find();
}

Feasibility restore_feasibility(const Setting& setting, Vector theta) {
    return FeasibilitySearch(setting, std::move(theta)).correct();
}

} // namespace dcmc::runtime
