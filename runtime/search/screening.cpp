#include "runtime/search/screening.hpp"

#include "runtime/mm/methods.hpp"
#include "runtime/search/reduction.hpp"
#include "runtime/search/smoothed_descent.hpp"
#include "runtime/support/lanes.hpp"

#include <numeric>

namespace dcmc::runtime {
namespace {

/// For each row, the least distance of a piece from the top of its maximum, in the kink's unit.
std::vector<double> kink_gaps(Workspace& workspace, const Vector& point) {
    std::vector<double> gaps(workspace.problem.program->observations(), infinity);
    workspace.objective.visit(
        point, {.order = Order::Gradient}, false, [&](int s, Index first, const BlockInterpreter& interpreter) {
            const ScaledTerm& stage = workspace.problem.terms[s];
            for (int id = 0; stage.source->is_observed() && id < std::ssize(stage.plan.circuit); ++id) {
                if (const Kink* kink = stage.plan.circuit[id].kink()) {
                    LaneScratch own;
                    kink->measure_gaps(interpreter.kink_block(id), own.data());
                    for (Index i = 0; i < interpreter.lanes(); ++i) {
                        gaps[first + i] = std::min(gaps[first + i], own[i] / stage.unit(id, 0));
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
    Evaluator& model = workspace.surrogate().evaluator();
    model.store_multipliers(point, {});
    for (int s = 0; s < std::ssize(workspace.problem.terms); ++s) {
        const Matrix& solved = small.surrogate().evaluator().multipliers(s);
        if (workspace.problem.terms[s].source->is_observed()) {
            model.multipliers(s)(rows, Eigen::all) = solved;
        } else {
            model.multipliers(s) = solved;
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
    for (Index band = widest; band >= narrowest; band /= 4) {
        std::vector<double> gaps = kink_gaps(workspace, start.point);
        std::ranges::nth_element(gaps, gaps.begin() + band - 1);
        descend_smoothed(workspace, start, std::clamp(gaps[band - 1] / 4, 1e-6, 0.3), 12, 2e-5);
    }
}

void refine_by_screening(Workspace& workspace, Start& start) {
    const Problem& problem = workspace.problem;
    const Index rows = problem.program->observations();
    // After cooling, the point's error puts a small share of these rows on the wrong side.
    auto count = static_cast<Index>(std::sqrt(static_cast<double>(problem.size() * rows))) + 10 * problem.size();
    cool_towards_kinks(workspace, start, 16 * std::min(count, rows / 48), 2 * std::min(count, rows / 48));
    for (int round = 0; round < 8 && 3 * count < rows; ++round) {
        const std::vector<Index> near = rows_nearest_kinks(workspace, start.point, count);
        const Program program = screened(workspace, start.point, near);
        const Problem small = scale(program);
        Workspace small_workspace(small, workspace.options, workspace.deadline, workspace.options.threads);
        Start inner{start.index, start.random, small.to_internal(problem.to_parameters(start.point)), 0, 0.003};
        const double before = inner.value = small_workspace.exact(inner.point).value;
        local_method(small_workspace, inner)->descend(1e-3 * workspace.options.tolerance);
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
        if (promised - fall <= 0.1 * absolute_tolerance(workspace.options.tolerance, start.value)) {
            adopt_multipliers(workspace, point, small_workspace, near);
            start.has_multipliers = true;
            return;
        }
    }
}

} // namespace dcmc::runtime
