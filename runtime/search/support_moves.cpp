#include "runtime/search/support_moves.hpp"

#include "runtime/mm/methods.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/search/field.hpp"
#include "runtime/search/nearby_supports.hpp"
#include "runtime/search/settings.hpp"
#include "runtime/search/support.hpp"

namespace dcmc::runtime {
namespace {

bool is_lower(const Problem& problem, const Start& trial, const Start& start) {
    return start.value - trial.value > multistart_settings.ranking_tolerance * size_of(problem, start.value);
}

/// The lowest comes first.
std::vector<Start> trials_near(Workspace& workspace, const Start& start) {
    std::vector<Start> trials;
    for (Vector& point : nearby_supports(workspace, start.point)) {
        const double value = workspace.try_point(point).value;
        trials.push_back({.index = start.index, .random = start.random, .point = std::move(point), .value = value});
    }
    std::ranges::stable_sort(trials, {}, &Start::value);
    return trials;
}

/// A change that gains as it stands needs no descent before the next. With constraints it might gain by leaving them.
void go_on_while_lower(Workspace& workspace, Start& trial) {
    for (Index move = 0;
         move < trial.point.size() && !workspace.problem.has_other_constraints && !workspace.deadline.has_passed();
         ++move) {
        std::vector<Start> next = trials_near(workspace, trial);
        if (next.empty() || !is_lower(workspace.problem, next[0], trial)) {
            return;
        }
        trial = std::move(next[0]);
    }
}

} // namespace

bool has_support_to_choose(const Problem& problem) {
    const auto is_nonconvex_penalty = [](const Term& term) {
        const Gate& output = term.circuit.back();
        return !term.is_observed() && !term.is_constraint() && !output.is_affine() &&
               output.curvature != Curvature::Convex;
    };
    const Program& program = *problem.program;
    return program.observations() > 0 && problem.size() <= support_settings.most_parameters &&
           std::ranges::any_of(program.terms, is_nonconvex_penalty) &&
           !Support(problem, Vector::Zero(problem.size())).blocks().empty();
}

std::optional<Vector> full_support_start(Workspace& workspace, const Vector& home) {
    const Problem& problem = workspace.problem;
    if (!has_support_to_choose(problem) || !problem.program->has_convex_loss() ||
        problem.size() > std::min(problem.program->observations(), support_settings.most_in_full_support)) {
        return std::nullopt;
    }
    Vector point = with_full_support(workspace, home);
    return std::isfinite(workspace.try_point(point).value) ? std::optional(point) : std::nullopt;
}

Iterations exchange_support(Workspace& workspace, Start& start) {
    const double tolerance = multistart_settings.ranking_tolerance;
    Iterations spent;
    bool gains = true;
    for (int round = 0; gains && round < support_settings.most_rounds && start.stop == Stop::Converged &&
                        !workspace.deadline.has_passed();
         ++round) {
        std::vector<Start> trials = trials_near(workspace, start);
        if (!trials.empty() && is_lower(workspace.problem, trials[0], start)) {
            go_on_while_lower(workspace, trials[0]);
        } else if (!workspace.problem.program->has_convex_loss()) {
            break;
        }
        gains = false;
        for (std::size_t k = 0; k < std::min(trials.size(), support_settings.descended) && !gains; ++k) {
            Start& trial = trials[k];
            make_feasible(workspace, trial);
            if (trial.stop == Stop::Converged && std::isfinite(trial.value)) {
                local_method(workspace, trial)->descend(tolerance);
            }
            gains = trial.stop == Stop::Converged && is_lower(workspace.problem, trial, start);
            spent += gains ? start.iterations : trial.iterations;
            if (gains) {
                start = std::move(trial);
            }
        }
    }
    return spent;
}

} // namespace dcmc::runtime
