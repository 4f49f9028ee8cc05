#include "runtime/inference/reweighted_fit.hpp"

#include "runtime/circuit/degree.hpp"
#include "runtime/linear/linear_suitability.hpp"
#include "runtime/placement/dissection.hpp"
#include "runtime/search/placed_search.hpp"

namespace dcmc::runtime {
namespace {

/// A point that is d standard errors from the minimum is higher by about d^2 times the loss of one row. So this share
/// of that loss leaves it about a hundredth of an error away.
constexpr double refit_share_of_row = 1e-4;
/// About five steps are usual. So many mean a valley or a ray, which is left to the full solver.
constexpr int most_refit_steps = 30;

/// The descent softens kinks and treats constraints as penalties. So only the loss may have a kink, and a constraint
/// must be one that is the same in every resample and can be slack.
bool suits_other_terms(const Program& program) {
    return std::ranges::all_of(program.terms, [&](const Term& term) {
        return term.is_constraint() ? term.role == Role::Inequality && !term.is_observed()
                                    : &term == &program.terms[program.loss()] || is_differentiable(term.circuit);
    });
}

} // namespace

std::unique_ptr<ReweightedFit> ReweightedFit::if_suitable(const Program& program, std::span<const double> theta,
                                                          const Options& options, const Deadline& deadline) {
    if (options.method != Method::Auto || program.has_convex_loss() || program.trimmed_share > 0 ||
        program.has_guards() || linear::has_sparse_columns(program) || !suits_other_terms(program)) {
        return nullptr;
    }
    auto fit = std::make_unique<ReweightedFit>(program, options, deadline);
    const std::optional<Anatomy>& anatomy = fit->anatomy_;
    if (!anatomy || !needs_only_placing(*anatomy) || anatomy->has_final_kink || !anatomy->residual_carries_all) {
        return nullptr;
    }
    const Eigen::Map<const Vector> parameters(theta.data(), std::ssize(theta));
    fit->descent_.emplace(fit->workspace_, *anatomy, fit->bounded_).sharpen_for(fit->problem_.to_internal(parameters));
    return fit;
}

ReweightedFit::ReweightedFit(const Program& program, const Options& options, const Deadline& deadline)
    : problem_(scale(program)), anatomy_(anatomy_of(problem_)), workspace_(problem_, options, deadline, 1),
      has_kinks_(!is_differentiable(program.terms[program.loss()].circuit)) {}

bool ReweightedFit::refit(std::span<const double> weights, std::vector<double>& theta) {
    const auto rows = std::ssize(weights);
    problem_.terms[problem_.program->loss()].weights =
        Eigen::Map<const Vector>(weights.data(), rows) / problem_.objective_unit;
    Eigen::Map<Vector> parameters(theta.data(), std::ssize(theta));
    const Vector origin = problem_.to_internal(parameters);
    Start start{.point = origin};
    SeparableEffort effort{most_refit_steps, refit_share_of_row / static_cast<double>(rows)};
    if (!descent_ || !descent_->descend(start, effort)) {
        return false;
    }
    if (has_kinks_) {
        // Each row at a knot makes a shallow minimum, and stopping at the first would understate the spread.
        Start beyond{.point = 2 * start.point - origin};
        effort.goal = workspace_.exact(start.point).value;
        const bool rests = descent_->descend(beyond, effort);
        if (const Evaluation at = workspace_.exact(beyond.point);
            rests && at.value < effort.goal && at.violation <= 0) {
            start = std::move(beyond);
        }
    }
    if (problem_.has_other_constraints && workspace_.exact(start.point).violation > 0) {
        return false;
    }
    parameters = problem_.to_parameters(start.point);
    for (Index j = 0; j < parameters.size(); ++j) { // The change of coordinates rounds.
        const Interval bounds = problem_.program->parameters[j].bounds;
        parameters[j] = std::clamp(parameters[j], bounds.low, bounds.high);
    }
    return true;
}

} // namespace dcmc::runtime
