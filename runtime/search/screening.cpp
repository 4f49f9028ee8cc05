#include "runtime/search/screening.hpp"

#include "runtime/mm/methods.hpp"
#include "runtime/search/reduction.hpp"
#include "runtime/search/smoothed_descent.hpp"
#include "runtime/support/invariant.hpp"
#include "runtime/support/lanes.hpp"

#include <numeric>

namespace dcmc::runtime {
namespace {

/// For each row, the least distance of a piece from the top of its maximum, in the kink's unit.
std::vector<double> kink_gaps(Workspace& workspace, const Vector& point) {
    std::vector<double> gaps(workspace.problem.program->observations(), infinity);
    workspace.objective.visit(
        point, {.order = Order::Gradient}, false, [&](int t, Index first, const BlockInterpreter& interpreter) {
            const ScaledTerm& term = workspace.problem.terms[t];
            for (int id = 0; term.source->is_observed() && id < std::ssize(term.plan.circuit); ++id) {
                if (const Kink* kink = term.plan.circuit[id].kink()) {
                    LaneScratch own;
                    kink->measure_gaps(interpreter.kink_block(id), own.data());
                    for (Index i = 0; i < interpreter.lanes(); ++i) {
                        gaps[first + i] = std::min(gaps[first + i], own[i] / term.unit(id, 0));
                    }
                }
            }
        });
    return gaps;
}

/// In order of row.
std::vector<Index> rows_nearest_kinks(Workspace& workspace, const Vector& point, Index count) {
    const std::vector<double> gaps = kink_gaps(workspace, point);
    std::vector<Index> rows(gaps.size());
    std::iota(rows.begin(), rows.end(), 0);
    std::ranges::nth_element(rows, rows.begin() + count, {}, [&](Index row) { return std::pair(gaps[row], row); });
    rows.resize(count);
    std::ranges::sort(rows);
    return rows;
}

/// In the model's own parameters and units.
Vector gradient_at(const Problem& problem, Evaluator& objective, const Vector& theta) {
    Vector gradient;
    objective.evaluate(problem.to_internal(theta), {.order = Order::Gradient}, &gradient);
    return problem.objective_unit * (problem.coordinates.to_internal.transpose() * gradient);
}

/// The lower bound: these rows, and a linear term with the gradient of the others.
Program screened(Workspace& workspace, const Vector& point, const std::vector<Index>& rows) {
    Program program = select_observations(*workspace.problem.program, rows, Weighting::Unchanged);
    const Vector theta = workspace.problem.to_parameters(point);
    const Problem near = scale(program);
    Evaluator near_objective(near, 1);
    const Vector slope =
        gradient_at(workspace.problem, workspace.objective, theta) - gradient_at(near, near_objective, theta);
    Term others{.rows = 1,
                .weights = std::make_shared<const std::vector<double>>(1, 1.0),
                .circuit = {input_gate(Op::Form, 0)},
                .forms = {Form()},
                .basis = identity_basis(1)};
    for (int j = 0; j < slope.size(); ++j) {
        others.forms[0].push_back({0, j, slope[j]});
    }
    program.terms.push_back(std::move(others));
    return program;
}

/// Rows that were solved for take their multipliers along, and the others have their slopes.
void adopt_multipliers(Workspace& workspace, const Vector& point, Workspace& small, const std::vector<Index>& rows) {
    Evaluator& surrogate = workspace.surrogate().evaluator();
    surrogate.store_multipliers(point, {});
    for (int t = 0; t < std::ssize(workspace.problem.terms); ++t) {
        const Matrix& solved = small.surrogate().evaluator().multipliers(t);
        if (workspace.problem.terms[t].source->is_observed()) {
            surrogate.multipliers(t)(rows, Eigen::all) = solved;
        } else {
            surrogate.multipliers(t) = solved;
        }
    }
}

} // namespace

bool suits_screening(const Problem& problem) {
    const auto is_piecewise_affine = [](const Term& term) {
        return !term.is_observed() || std::ranges::all_of(term.circuit, [](const Gate& gate) {
            return gate.op != Op::Atom || (gate.kink() != nullptr && gate.kink()->is_polyhedral());
        });
    };
    return problem.program->is_convex() && !problem.has_constraints &&
           std::ranges::all_of(problem.program->terms, is_piecewise_affine);
}

void cool_towards_kinks(Workspace& workspace, Start& start, Index widest, Index narrowest) {
    const ScreeningSettings& settings = screening_settings;
    DCMC_INVARIANT(narrowest > 0 && widest <= workspace.problem.program->observations());
    for (Index band = widest; band >= narrowest; band /= settings.narrowing) {
        std::vector<double> gaps = kink_gaps(workspace, start.point);
        std::ranges::nth_element(gaps, gaps.begin() + band - 1);
        const double temperature = std::clamp(gaps[band - 1] / settings.temperatures_per_gap,
                                              settings.least_temperature, settings.largest_temperature);
        descend_smoothed(workspace, start,
                         {.temperature = temperature,
                          .most_steps = settings.cooling_steps,
                          .tolerance = settings.cooling_tolerance});
    }
}

void refine_by_screening(Workspace& workspace, Start& start) {
    const ScreeningSettings& settings = screening_settings;
    const Problem& problem = workspace.problem;
    const Index rows = problem.program->observations();
    auto count = static_cast<Index>(std::sqrt(static_cast<double>(problem.size() * rows))) +
                 settings.rows_per_parameter * problem.size();
    const Index band = std::min(count, rows / (settings.widest_band * settings.widest_band_divisor));
    cool_towards_kinks(workspace, start, settings.widest_band * band, settings.narrowest_band * band);
    for (int round = 0; round < settings.most_rounds && settings.least_saving * count < rows; ++round) {
        const std::vector<Index> near = rows_nearest_kinks(workspace, start.point, count);
        const Program program = screened(workspace, start.point, near);
        const Problem small = scale(program);
        Workspace small_workspace(small, workspace.options, workspace.deadline, workspace.options.threads);
        Start inner{.index = start.index,
                    .random = start.random,
                    .point = small.to_internal(problem.to_parameters(start.point)),
                    .temperature = settings.multiplier_temperature};
        const double before = inner.value = small_workspace.exact(inner.point).value;
        const std::unique_ptr<LocalMethod> method = local_method(small_workspace, inner);
        method->descend(settings.accuracy * workspace.options.tolerance);
        method->polish();
        start.iterations += inner.iterations;
        const Vector point = problem.to_internal(small.to_parameters(inner.point));
        const double fall = start.value - workspace.exact(point).value;
        if (inner.stop != Stop::Converged || !(fall >= 0)) {
            count *= 2;
            continue;
        }
        start.point = point;
        start.value -= fall;
        start.history = std::move(inner.history);
        for (Step& step : start.history) {
            const double offset = problem.reported(start.value) - small.reported(inner.value);
            step = {step.objective + offset, step.surrogate + offset, step.newton_residuals};
        }
        const double promised = (before - inner.value) * small.objective_unit / problem.objective_unit;
        if (promised - fall <=
            settings.allowed_shortfall * workspace.absolute_tolerance(workspace.options.tolerance, start.value)) {
            adopt_multipliers(workspace, point, small_workspace, near);
            start.has_multipliers = true;
            return;
        }
    }
}

} // namespace dcmc::runtime
