#include "runtime/screening.hpp"

#include "runtime/descent.hpp"
#include "runtime/reduction.hpp"

#include <numeric>

namespace dcmc::runtime {
namespace {

bool suits_screening(const Problem& problem) {
    const auto is_piecewise_affine = [](const Term& term) {
        return !term.over_data || std::ranges::all_of(term.circuit, [](const Gate& gate) {
            return gate.op != Op::Atom || gate.kink() == Kink::Pieces;
        });
    };
    return problem.program->is_convex() && !problem.has_constraints &&
           std::ranges::all_of(problem.program->terms, is_piecewise_affine);
}

/// The rows in which two pieces of a maximum are closest, in order.
std::vector<Index> rows_nearest_kinks(Engine& engine, const Vector& point, Index count) {
    std::vector<double> gaps(data_rows(*engine.problem.program), infinity);
    engine.objective.visit(point, {.order = Order::Gradient}, false, [&](int s, Index first, const Sweep& sweep) {
        const Stage& stage = engine.problem.stages[s];
        for (int id = 0; stage.term->over_data && id < std::ssize(stage.tape.circuit); ++id) {
            const std::vector<int>& pieces = stage.tape.circuit[id].arguments;
            for (Index k = 0; k < std::ssize(pieces); ++k) {
                for (Index i = 0; i < sweep.lanes(); ++i) {
                    const double gap = (sweep.value(id)[i] - sweep.value(pieces[k])[i]) / stage.unit(id, 0);
                    gaps[first + i] = sweep.slope(id, k)[i] == 0 ? std::min(gaps[first + i], gap) : gaps[first + i];
                }
            }
        }
    });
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
    objective.evaluate(problem.to_internal * theta, {.order = Order::Gradient}, &gradient);
    return problem.objective_unit * (problem.to_internal.transpose() * gradient);
}

Program screened(Engine& engine, const Vector& point, Index count) {
    Program program = select_rows(*engine.problem.program, rows_nearest_kinks(engine, point, count));
    const Vector theta = engine.problem.to_parameters * point;
    const Problem near(program);
    Evaluator near_objective(near, 1);
    const Vector slope =
        gradient_at(engine.problem, engine.objective, theta) - gradient_at(near, near_objective, theta);
    Term others{Role::Objective,           false, false, 1, std::make_shared<const std::vector<double>>(1, 1.0),
                {input_gate(Op::Form, 0)}, {{}}};
    for (int j = 0; j < slope.size(); ++j) {
        others.forms[0].push_back({0, j, slope[j]});
    }
    program.terms.push_back(std::move(others));
    return program;
}

} // namespace

void refine_by_screening(Engine& engine, Run& run) {
    const Problem& problem = engine.problem;
    const Index rows = data_rows(*problem.program);
    // From a sample of a tenth of the rows, about sqrt(10 * parameters * rows) lie on the wrong side.
    auto count = static_cast<Index>(5 * std::sqrt(static_cast<double>(problem.size() * rows)));
    for (int round = 0; round < 6 && 3 * count < rows && suits_screening(problem); ++round) {
        const Program program = screened(engine, run.point, count);
        const Problem small(program);
        Engine small_engine(small, engine.options, engine.deadline, engine.options.threads);
        Run inner{run.index, run.random, small.to_internal * (problem.to_parameters * run.point), 0, 0.003};
        const double before = inner.value = small_engine.exact(inner.point).value;
        local_method(small_engine, inner)->descend(1e-3 * engine.options.tolerance);
        run.iterations += inner.iterations;
        const Vector point = problem.to_internal * (small.to_parameters * inner.point);
        const double fall = run.value - engine.exact(point).value;
        if (inner.stop != Stop::Converged || !(fall >= 0)) {
            count *= 2;
            continue;
        }
        run.point = point;
        run.value -= fall;
        run.history = std::move(inner.history);
        for (Step& step : run.history) {
            const double offset = problem.reported(run.value) - small.reported(inner.value);
            step = {step.objective + offset, step.surrogate + offset, step.newton_residuals};
        }
        const double promised = (before - inner.value) * small.objective_unit / problem.objective_unit;
        if (promised - fall <= 0.1 * absolute_tolerance(engine.options.tolerance, run.value)) {
            run.is_converged_at_kinks = true;
            return;
        }
    }
}

} // namespace dcmc::runtime
