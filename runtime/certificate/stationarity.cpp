#include "runtime/certificate/stationarity.hpp"

#include "runtime/certificate/choice_test.hpp"
#include "runtime/certificate/coverage.hpp"
#include "runtime/certificate/settings.hpp"
#include "runtime/referee/edges.hpp"
#include "runtime/referee/referee.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dcmc::runtime {
namespace {

using Finding = Verdict::Finding;

/// Slopes are squared, so with a larger parameter those of a curved constraint can overflow and seem to cancel.
constexpr double largest_tested_parameter = 1e150;

class Test {
public:
    Test(Workspace& workspace, Start& start, const Subproblem& subproblem, double width)
        : workspace_(workspace), start_(start), surrogate_(workspace.surrogate()),
          choice_(workspace, start, subproblem, verdict_) {
        surrogate_.anchor(workspace.objective, start.point);
        ties_ = find_ties(workspace, surrogate_, start.point, width);
        choices_.assign(ties_.size(), 0);
        verdict_.certificate.ties = std::ssize(ties_);
    }

    Verdict decide() && {
        if (choice_.passes_at_once() || !passes()) {
            return verdict_;
        }
        verdict_.needs_other_choice = true;
        verdict_.certificate.open_ties = std::ssize(open_);
        for (int round = 0; round < settings.rounds_before_branching && !open_.empty(); ++round) {
            advance(open_);
            if (!passes()) {
                return verdict_;
            }
        }
        std::vector<bool> fixed(ties_.size());
        if (!enumerate(fixed) && verdict_.finding == Finding::Stationary && sample()) {
            verdict_.finding = Finding::WeaklyStationary;
        }
        return verdict_;
    }

    /// Tries the next piece at every tie.
    Verdict try_others() && {
        std::vector<Index> all(ties_.size());
        std::iota(all.begin(), all.end(), 0);
        if (!all.empty()) {
            advance(all);
            choice_.passes_nearby();
        }
        return verdict_;
    }

private:
    static constexpr const TestSettings& settings = test_settings;

    /// Moves each of these ties on to its next choice.
    void advance(const std::vector<Index>& ties) {
        for (const Index t : ties) {
            choose(surrogate_, ties_[t], ++choices_[t] %= ties_[t].choices());
        }
    }

    /// Solves for the current choice.
    bool passes() {
        if (!choice_.passes_nearby()) {
            return false;
        }
        find_open_ties();
        return choice_.passes_further();
    }

    /// The ties whose choice matters, the weightiest first.
    void find_open_ties() {
        open_.resize(ties_.size());
        if (ties_.empty()) {
            return;
        }
        const std::vector<double> weights = uncovered_weights(workspace_, choice_.subproblem(), ties_);
        std::iota(open_.begin(), open_.end(), 0);
        std::ranges::stable_sort(open_, std::greater(), [&](Index t) { return weights[t]; });
        const bool are_few =
            std::ranges::count_if(weights, [](double weight) { return weight > 0; }) <= settings.few_ties;
        double allowance =
            are_few ? 0 : settings.ignored_slope_share * std::sqrt(2 * choice_.subproblem().c * choice_.tolerance());
        while (!open_.empty() && weights[open_.back()] <= allowance) {
            allowance -= weights[open_.back()];
            open_.pop_back();
        }
    }

    /// The current choice has passed. Branches on an open tie that is not fixed, until none is left.
    /// Any direction follows one branch to a leaf, where each tie either agrees with it or is covered.
    bool enumerate(std::vector<bool>& fixed) { // NOLINT(misc-no-recursion): no deeper than `max_choices`
        std::vector<Index> free = open_;
        std::erase_if(free, [&](Index t) { return fixed[t]; });
        if (free.empty()) {
            return true;
        }
        const Index left = workspace_.options.max_choices - verdict_.certificate.choices_checked;
        Tie& tie = ties_[free[0]];
        if (!tie.kink->is_polyhedral() ||
            std::exp2(static_cast<double>(free.size()) - settings.ties_expected_to_close) > static_cast<double>(left)) {
            return false;
        }
        fixed[free[0]] = true;
        for (Index branch = 0; branch < tie.choices(); ++branch) {
            if (branch > 0) {
                advance({free[0]});
            }
            const bool affordable = verdict_.certificate.choices_checked < workspace_.options.max_choices;
            if ((branch > 0 && (!affordable || !passes())) || !enumerate(fixed)) {
                return false;
            }
        }
        fixed[free[0]] = false;
        return true;
    }

    /// Tries changes of one tie, then the choices that random directions make. False if one fails.
    bool sample() {
        const Index budget = std::max(1, workspace_.options.max_choices / settings.sampling_divisor);
        Index tried = 0;
        for (const Index t : std::vector(open_)) {
            const Index kept = choices_[t];
            for (Index other = 1; other < ties_[t].choices() && tried < budget; ++other, ++tried) {
                advance({t});
                if (!passes()) {
                    return false;
                }
            }
            choose(surrogate_, ties_[t], choices_[t] = kept);
        }
        for (tried = 0; tried < budget; ++tried) {
            const Vector direction = Vector::NullaryExpr(start_.point.size(), [&] { return start_.random.normal(); });
            choose_as_at(workspace_, surrogate_, ties_,
                         start_.point + settings.sample_widths * settings.tie_width * direction);
            if (!passes()) {
                return false;
            }
        }
        return true;
    }

    Workspace& workspace_;
    Start& start_;
    Surrogate& surrogate_;
    Verdict verdict_;
    ChoiceTest choice_;
    std::vector<Tie> ties_;
    /// The choice in use at each tie.
    std::vector<Index> choices_;
    /// The ties that the last choice which passed left uncovered.
    std::vector<Index> open_;
};

} // namespace

void consult_referee(const Problem& problem, const Vector& theta, Verdict& verdict) {
    const double tolerances =
        problem.program->is_convex() ? test_settings.referee_tolerances : test_settings.far_tolerances;
    const double allowed = verdict.tolerance * problem.objective_unit;
    std::optional<Refutation> refutation = refute(*problem.program, span_of(theta), tolerances * allowed);
    if (refutation && refutation->leaves_domain) {
        const Vector beyond = theta + Eigen::Map<const Vector>(refutation->step.data(), theta.size());
        verdict.finding = Finding::Unresolved;
        verdict.certificate.edge = edge_at(*problem.program, span_of(beyond));
    } else if (refutation) {
        verdict.finding = Finding::Descends;
        verdict.needs_other_choice = false;
        verdict.lower_point.resize(0);
        verdict.certificate.residual = verdict.certificate.tolerance * refutation->decrease / allowed;
        verdict.certificate.direction = std::move(refutation->step);
        verdict.certificate.decrease = refutation->decrease;
    }
}

Verdict test_stationarity(Workspace& workspace, Start& start) {
    const Problem& problem = workspace.problem;
    DCMC_INVARIANT(problem.origin.has_value() && start.point.isZero(0));
    Subproblem subproblem(workspace, workspace.surrogate(), start);
    if (start.has_multipliers) {
        subproblem.sigma = test_settings.most_first_sigma;
    } else {
        subproblem.reset_multipliers();
    }
    Verdict verdict = Test(workspace, start, subproblem, test_settings.tie_width).decide();
    if (verdict.finding == Finding::WeaklyStationary) {
        Verdict narrow = Test(workspace, start, subproblem, test_settings.narrow_tie_width).decide();
        verdict = narrow.finding == Finding::Stationary ? std::move(narrow) : std::move(verdict);
    }
    Certificate& certificate = verdict.certificate;
    DCMC_INVARIANT(verdict.finding != Finding::Descends || verdict.lower_value < start.value);
    DCMC_INVARIANT(verdict.finding != Finding::Stationary || !(certificate.residual > certificate.tolerance));
    if (verdict.finding == Finding::Descends) {
        const Vector step = problem.coordinates.to_parameters * verdict.lower_point;
        certificate.direction.assign(step.begin(), step.end());
        certificate.decrease = -problem.objective_unit * verdict.lower_value;
    } else if (verdict.finding != Finding::Unresolved) {
        const Origin& origin = problem.frame_origin();
        consult_referee(problem, origin.parameters, verdict);
        const bool may_overflow =
            problem.has_nonconvex_constraints && origin.parameters.lpNorm<Eigen::Infinity>() > largest_tested_parameter;
        if ((origin.hides_rows || origin.has_huge_factor || may_overflow) && verdict.finding != Finding::Descends &&
            -problem.floor > verdict.tolerance) {
            verdict.finding = Finding::Unresolved;
        }
    }
    return verdict;
}

bool cross_near_ties(Workspace& workspace, Start& start, const Subproblem& subproblem) {
    const Verdict verdict = Test(workspace, start, subproblem, workspace.options.epsilon).try_others();
    const bool is_worthwhile = verdict.finding == Finding::Descends &&
                               start.value - verdict.lower_value >
                                   test_settings.least_crossing_gain * scale_of(workspace.problem, start.value);
    if (is_worthwhile) {
        start.point = verdict.lower_point;
        start.value = verdict.lower_value;
    }
    return is_worthwhile;
}

} // namespace dcmc::runtime
