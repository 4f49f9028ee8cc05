#include "runtime/search/working_set.hpp"

#include "runtime/certificate/snapping.hpp"
#include "runtime/mm/methods.hpp"
#include "runtime/search/moves.hpp"
#include "runtime/search/reduction.hpp"
#include "runtime/search/sampling.hpp"
#include "runtime/search/settings.hpp"

namespace dcmc::runtime {
namespace {

/// For each parameter, whether it has a kink at 0, may be 0, and shares no summand or constraint.
std::vector<bool> sparse_parameters(const Program& program) {
    std::vector<bool> sparse;
    for (const Parameter& parameter : program.parameters) {
        sparse.push_back(std::ranges::count(parameter.kinks, 0.0) > 0 && parameter.bounds.low <= 0 &&
                         parameter.bounds.high >= 0);
    }
    for (const Term& term : program.terms) {
        std::vector<int> owners(term.basis->columns(), none);
        for (const Form& form : term.forms) {
            for (const auto& [column, parameter, coefficient] : form) {
                if (term.is_observed()) {
                    sparse[parameter] = sparse[parameter] && column != none && term.role == Role::Objective;
                } else if (const int owner = std::exchange(owners[column], parameter);
                           owner != none && owner != parameter) {
                    sparse[owner] = sparse[parameter] = false;
                }
            }
        }
    }
    return sparse;
}

/// Whether the penalties alone are not convex.
bool has_path(const Program& program) {
    return !program.is_convex() && program.has_convex_loss();
}

/// Each penalty P(theta) of sparse parameters becomes s^2 P(theta / s).
void widen_penalties(Program& program, double s, const std::function<bool(int)>& is_sparse) {
    const auto reads_sparse = [&](const Form& form) {
        return std::ranges::all_of(form, is_sparse, &FormEntry::parameter);
    };
    for (Term& term : program.terms) {
        if (term.is_observed() || term.is_constraint() || !std::ranges::all_of(term.forms, reads_sparse)) {
            continue;
        }
        for (Form& form : term.forms) {
            std::ranges::for_each(form, [=](FormEntry& entry) { entry.coefficient /= s; });
        }
        std::vector<double> weights = *term.weights;
        std::ranges::for_each(weights, [=](double& weight) { weight *= s * s; });
        term.weights = std::make_shared<const std::vector<double>>(std::move(weights));
    }
}

class WorkingSets {
public:
    explicit WorkingSets(Workspace& workspace)
        : workspace_(workspace), problem_(workspace.problem), sparse_(sparse_parameters(*problem_.program)) {
        const Vector zero = Vector::Zero(problem_.size());
        theta_ = problem_.to_parameters(given_start(problem_, workspace.options, zero).value_or(zero));
        widening_ = has_path(*problem_.program) && theta_.isZero(0) ? infinity : 1;
    }

    SearchResult run() && {
        int searches = problem_.program->is_convex() || workspace_.options.starts == 1 ? 0 : settings.most_searches;
        double tolerance = settings.rough_tolerance;
        for (int round = 0; round < settings.most_rounds && result_.best.stop == Stop::Converged; ++round) {
            result_.progress = round / (round + progress_shares.typical_working_sets);
            if (workspace_.options.on_progress) {
                workspace_.options.on_progress(result_.progress);
            }
            const bool was_wide = widening_ > 1;
            const auto [kept, descends] = next_set();
            if (round == 0 || descends || was_wide) {
                solve_on(kept, 1, tolerance);
            } else if (searches > 0) {
                const double before = objective();
                solve_on(kept, workspace_.options.starts, tolerance);
                // A new support makes other parameters promising, so a search that gains is followed by another.
                searches = before - objective() > tolerance * size_of(problem_, before) ? searches - 1 : 0;
            } else if (tolerance > workspace_.options.tolerance) {
                tolerance = settings.accuracy * workspace_.options.tolerance;
                solve_on(kept, 1, tolerance);
            } else {
                break;
            }
        }
        Start& start = result_.best;
        start.point = problem_.to_internal(theta_);
        start.value = workspace_.exact(start.point).value;
        start.has_multipliers = start.stop == Stop::Converged;
        if (start.has_multipliers) {
            workspace_.surrogate().anchor(workspace_.objective, start.point);
            Subproblem(workspace_, workspace_.surrogate(), start).calibrate_multipliers();
        }
        return std::move(result_);
    }

private:
    static constexpr const WorkingSetSettings& settings = working_set_settings;

    double objective() { return workspace_.exact(problem_.to_internal(theta_)).value; }

    /// The parameters in use and as many of the most promising others; and whether one of those descends.
    std::pair<std::vector<int>, bool> next_set() {
        std::vector<int> kept;
        std::vector<int> others;
        Vector nudge = Vector::Zero(theta_.size());
        for (int j = 0; j < theta_.size(); ++j) {
            (sparse_[j] && theta_[j] == 0 ? others : kept).push_back(j);
            nudge[j] = sparse_[j] && theta_[j] == 0 ? settings.nudge : 0;
        }
        const Vector point = problem_.to_internal(theta_);
        const Vector loss = workspace_.objective.partial_gradient(point, RowKind::Observations);
        const Vector right = workspace_.objective.partial_gradient(point + nudge, RowKind::Summands);
        const Vector left = workspace_.objective.partial_gradient(point - nudge, RowKind::Summands);
        double entering = 1; // The widening at which the next parameter would leave 0.
        for (const int j : others) {
            const double held_by = loss[j] < 0 ? right[j] : left[j];
            entering = loss[j] * held_by < 0 ? std::max(entering, -loss[j] / held_by) : entering;
        }
        widening_ = std::max(1.0, settings.narrowing * std::min(widening_, entering));
        const auto slope = [&](int j) {
            const Interval bounds = problem_.program->parameters[j].bounds;
            return std::min(bounds.high > 0 ? loss[j] + widening_ * right[j] : infinity,
                            bounds.low < 0 ? -loss[j] - widening_ * left[j] : infinity);
        };
        const auto added = std::min(std::ssize(others), std::max(settings.least_added, std::ssize(kept)));
        std::ranges::partial_sort(others, others.begin() + added, {}, [&](int j) { return std::pair(slope(j), j); });
        // With kinks in the loss, the slopes are those of one subgradient, and may promise what a solve denies.
        const bool descends =
            added > 0 && slope(others[0]) < -settings.least_slope && !std::ranges::binary_search(last_set_, others[0]);
        kept.insert(kept.end(), others.begin(), others.begin() + added);
        std::ranges::sort(kept);
        return {kept, descends};
    }

    void solve_on(const std::vector<int>& kept, int starts, double tolerance) {
        Program program = restrict_parameters(*problem_.program, kept);
        if (widening_ > 1) {
            widen_penalties(program, widening_, [&](int place) { return sparse_[kept[place]]; });
        }
        const Problem problem = scale(program);
        Options options = workspace_.options;
        options.starts = starts;
        options.on_progress = nullptr;
        options.on_stage = nullptr;
        options.first_start.clear();
        std::ranges::transform(kept, std::back_inserter(options.first_start), [&](int j) { return theta_[j]; });
        Workspace workspace(problem, options, workspace_.deadline, options.threads);
        SearchResult found = search_by_sampling(workspace);
        if (found.best.stop == Stop::Converged) {
            local_method(workspace, found.best)->descend(tolerance);
        }
        const Vector values = snap(workspace, found.best, tolerance);
        theta_.setZero();
        theta_(kept) = values;

        result_.iterations += found.iterations;
        result_.iterations += result_.best.iterations;
        // Only what does not depend on this set's coordinates carries over. The point does so as theta.
        result_.best = {.index = found.best.index,
                        .random = found.best.random,
                        .stop = found.best.stop,
                        .iterations = found.best.iterations,
                        .history = std::move(found.best.history)};
        if (found.starts.size() >= result_.starts.size()) {
            result_.starts = std::move(found.starts);
            result_.sample_rows = found.sample_rows;
            result_.starts_at_best_in_sample = found.starts_at_best_in_sample;
        }
        if (found.best.stop == Stop::Unbounded) {
            result_.best.last_step.setZero(theta_.size());
            result_.best.last_step(kept) = found.best.last_step;
        }
        last_set_ = kept;
    }

    Workspace& workspace_;
    const Problem& problem_;
    std::vector<bool> sparse_;
    Vector theta_;
    /// The s of the path.
    double widening_ = 1;
    std::vector<int> last_set_;
    SearchResult result_;
};

/// Whether more parameters are sparse than there are rows, and than this.
bool suits_working_set(const Program& program, const Options& options, Index count) {
    const Index least = std::max(count, program.observations());
    const bool has_means = std::ranges::any_of(program.terms, &Term::averaged);
    return options.method == Method::Auto && !has_means && !program.has_guards() && program.has_convex_constraints() &&
           program.observations() > 0 && std::ssize(program.parameters) > least &&
           std::ranges::count(sparse_parameters(program), true) > least;
}

} // namespace

SearchResult search_with_working_sets(Workspace& workspace) {
    const Program& program = *workspace.problem.program;
    const Options& options = workspace.options;
    if (suits_working_set(program, options, working_set_settings.least_parameters)) {
        return WorkingSets(workspace).run();
    }
    SearchResult found = search_by_sampling(workspace);
    if (has_path(program) && options.starts != 1 && suits_working_set(program, options, 0)) {
        Options alone = options;
        alone.starts = 1;
        alone.on_progress = nullptr;
        alone.on_stage = nullptr;
        Workspace own(workspace.problem, alone, workspace.deadline, options.threads);
        SearchResult path = WorkingSets(own).run();
        found.iterations += path.iterations;
        if (path.best.stop == Stop::Converged && is_clearly_better(workspace.problem, path.best, found.best)) {
            if (found.best.stop != Stop::Infeasible) {
                found.starts[found.best.index].objective = workspace.problem.reported(found.best.value);
            }
            std::swap(found.best, path.best);
            found.best.has_multipliers = false;
        }
        found.iterations += path.best.iterations;
    }
    return found;
}

} // namespace dcmc::runtime
