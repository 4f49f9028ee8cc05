#include "runtime/evaluation/evaluator.hpp"

#include "runtime/evaluation/forms.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/parallel.hpp"

namespace dcmc::runtime {
namespace {

std::vector<DerivativePlan> source_plans(const Problem& problem) {
    std::vector<DerivativePlan> plans;
    for (const ScaledTerm& stage : problem.terms) {
        plans.push_back(stage.plan);
    }
    return plans;
}

void note_violation(Evaluation& total, double violation, int stage) {
    if (violation > total.violation || std::isnan(violation)) {
        total.violation = std::isnan(violation) ? infinity : violation;
        total.violated_term = stage;
    }
}

void accumulate(Evaluation& total, const Evaluation& part) {
    total.value += part.value;
    total.movement += part.movement;
    note_violation(total, part.violation, part.violated_term);
}

} // namespace

Evaluator::Evaluator(const Problem& problem, int threads) : Evaluator(problem, source_plans(problem), threads) {}

Evaluator::Evaluator(const Problem& problem, std::vector<DerivativePlan> plans, int threads)
    : problem_(&problem), plans_(std::move(plans)), states_(plans_.size()) {
    for (Index s = 0; s < std::ssize(states_); ++s) {
        const ScaledTerm& stage = problem.terms[s];
        TermState& state = states_[s];
        state.frozen.setZero(stage.rows(), plans_[s].frozen_columns);
        state.multipliers.setZero(stage.rows(), plans_[s].multipliers);
        state.chunks.resize(stage.chunks());
        for (Index w = 0; w < std::min<Index>(threads, std::ssize(state.chunks)); ++w) {
            state.workers.push_back({BlockInterpreter(plans_[s], std::min(max_lanes, stage.rows()))});
        }
    }
}

Evaluation Evaluator::evaluate(const Vector& point, const Pass& pass, Vector* gradient, NewtonSystem* hessian) {
    Job job{pass, pass.order != Order::Value};
    if (job.backward && gradient != nullptr) {
        job.gradient = &gradient->setZero(point.size());
    }
    if (pass.order == Order::Hessian && hessian != nullptr) {
        job.hessian = hessian;
        hessian->clear();
    }
    return run(point, job);
}

Vector Evaluator::partial_gradient(const Vector& point, RowKind kind) {
    Vector gradient = Vector::Zero(point.size());
    for (int s = 0; s < std::ssize(states_); ++s) {
        const ScaledTerm& stage = problem_->terms[s];
        if (!stage.is_constraint() && stage.source->kind == kind) {
            run_term(s, point, {{.order = Order::Gradient}, true, 1, &gradient});
        }
    }
    return gradient;
}

Evaluation Evaluator::visit(const Vector& point, const Pass& pass, bool with_adjoints, const BlockVisitor& visitor) {
    Job job{pass, with_adjoints};
    job.visitor = &visitor;
    return run(point, job);
}

void Evaluator::store_multipliers(const Vector& point, Pass pass) {
    pass.order = Order::Gradient;
    Job job{pass};
    job.stores_multipliers = true;
    run(point, job);
}

Evaluation Evaluator::run(const Vector& point, const Job& job) {
    Evaluation total;
    for (int s = 0; s < std::ssize(states_); ++s) {
        const ScaledTerm& stage = problem_->terms[s];
        if (stage.source->averaged) {
            accumulate(total, run_averaged(s, point, job));
        } else if ((stage.is_constraint() || !job.pass.constraints_only) &&
                   (!job.stores_multipliers || plans_[s].multipliers > 0)) {
            accumulate(total, run_term(s, point, job));
        }
    }
    if (std::isnan(total.value)) {
        total.value = infinity;
    }
    return total;
}

/// The indicator h applies to the average G, so the Hessian is h' G'' + h'' G' G'^T.
Evaluation Evaluator::run_averaged(int stage, const Vector& point, const Job& job) {
    const double unit = problem_->terms[stage].output_unit(0);
    double& multiplier = states_[stage].average_multiplier;
    Vector gradient = Vector::Zero(point.size());
    Job inner = job;
    inner.gradient = job.gradient == nullptr ? nullptr : &gradient;
    inner.hessian = nullptr;
    const Evaluation rows = run_term(stage, point, inner);

    const double average = rows.value / unit;
    const double* argument = &average;
    double value = 0;
    double slope = 0;
    double curvature = 0;
    indicator_of(problem_->terms[stage].source->role)
        .evaluate({1,
                   {&argument, 1},
                   0,
                   Order::Hessian,
                   job.pass.smoothing,
                   &job.pass.constraint_sigma,
                   {&multiplier, 1},
                   &value,
                   {&slope, 1},
                   {&curvature, 1},
                   {}});
    if (job.stores_multipliers) {
        multiplier = slope;
    }
    if (job.pass.smoothing == Smoothing::Exact) {
        Evaluation total;
        note_violation(total, value, stage);
        return total;
    }
    if (job.gradient != nullptr) {
        *job.gradient += slope / unit * gradient;
    }
    if (job.hessian != nullptr) {
        job.hessian->add_outer(std::sqrt(curvature) / unit * gradient);
        if (slope > 0 && !plans_[stage].circuit.back().is_affine()) {
            run_term(stage, point, {job.pass, true, slope / unit, nullptr, job.hessian});
        }
    }
    const double own_movement = (slope - multiplier) * (slope - multiplier) / (2 * job.pass.constraint_sigma);
    return {value, 0, none, own_movement + std::abs(slope) / unit * rows.movement};
}

Evaluation Evaluator::run_term(int stage, const Vector& point, const Job& job) {
    const ScaledTerm& layout = problem_->terms[stage];
    TermState& state = states_[stage];
    state.beta.noalias() = layout.coefficients * point;
    const bool sums_gram = job.hessian != nullptr && layout.source->is_observed() && job.hessian->takes_gram();
    const Index chunks = std::ssize(state.chunks);
    const Index blocks = (layout.rows() + max_lanes - 1) / max_lanes;
    const int threads = job.hessian != nullptr && !sums_gram ? 1 : static_cast<int>(state.workers.size());

    parallel_for(chunks, threads, [&](Index c, int thread) {
        Worker& worker = state.workers[thread];
        Chunk& chunk = state.chunks[c];
        chunk.total = {};
        if (job.gradient != nullptr) {
            chunk.gradient.setZero(state.beta.size());
        }
        if (sums_gram) {
            const bool rough = job.pass.smoothing == Smoothing::Soft;
            std::unique_ptr<Gram>& gram = worker.grams[rough ? 1 : 0];
            worker.gram = (gram ? gram : gram = Gram::for_term(layout, rough)).get();
            worker.gram->begin(chunk.hessian);
        }
        for (Index block = c * blocks / chunks; block < (c + 1) * blocks / chunks; ++block) {
            run_block(stage, block * max_lanes, job, worker, chunk);
        }
        if (sums_gram) {
            worker.gram->finish();
        }
    });

    Chunk& whole = state.chunks[0];
    for (const Chunk& chunk : std::span(state.chunks).subspan(1)) {
        accumulate(whole.total, chunk.total);
        if (job.gradient != nullptr) {
            whole.gradient += chunk.gradient;
        }
        if (sums_gram) {
            whole.hessian += chunk.hessian;
        }
    }
    if (job.gradient != nullptr) {
        job.gradient->noalias() += layout.coefficients.transpose() * whole.gradient;
    }
    if (sums_gram) {
        job.hessian->add_gram(layout, whole.hessian);
    }
    return whole.total;
}

void Evaluator::run_block(int stage, Index first, const Job& job, Worker& worker, Chunk& chunk) {
    const ScaledTerm& layout = problem_->terms[stage];
    const Term& term = *layout.source;
    TermState& state = states_[stage];
    BlockInterpreter& interpreter = worker.interpreter;
    const Index lanes = std::min(max_lanes, term.rows - first);

    worker.columns.clear();
    for (const Column& column : term.columns) {
        worker.columns.push_back(column->data() + first);
    }
    for (Index c = 0; c < state.frozen.cols(); ++c) {
        worker.columns.push_back(&state.frozen(first, c));
    }
    load_forms(layout, state.beta, {first, lanes}, interpreter);
    interpreter.forward(job.pass, {lanes,
                                   worker.columns,
                                   {state.multipliers.cols() == 0 ? nullptr : &state.multipliers(first, 0), term.rows},
                                   {&layout.units(layout.unit_row(first), 0), layout.units.rows()},
                                   layout.has_units_by_row()});

    const double* weights = layout.weights.data() + first;
    const double* output = interpreter.output();
    if (layout.is_constraint() && !term.averaged && job.pass.smoothing == Smoothing::Exact) {
        for (Index i = 0; i < lanes; ++i) {
            note_violation(chunk.total, output[i] / layout.output_unit(first + i), stage);
        }
    } else {
        chunk.total.value += lane_sum(lanes, [=](Index i) { return weights[i] * output[i]; });
    }
    if (job.backward) {
        LaneScratch seed;
        each_lane(lanes, [&](Index i) { seed[i] = job.seed * weights[i]; });
        interpreter.backward(seed.data());
        chunk.total.movement += job.pass.smoothing == Smoothing::Proximal ? interpreter.multiplier_movement() : 0;
    }
    if (job.gradient != nullptr) {
        add_form_gradients(layout, interpreter, {first, lanes}, chunk.gradient);
    }
    if (job.hessian != nullptr && term.is_observed() && job.hessian->takes_gram()) {
        interpreter.emit_curvature([&worker, first](const RankOne& rows) { worker.gram->add(rows, first); });
    } else if (job.hessian != nullptr) {
        const auto add_rows = [&](const RankOne& rows) { job.hessian->add_rows(layout, rows, first); };
        interpreter.emit_curvature(std::cref(add_rows));
    }
    if (job.visitor != nullptr) {
        (*job.visitor)(stage, first, interpreter);
    }
    if (job.stores_multipliers) {
        interpreter.store_multipliers();
    }
}

} // namespace dcmc::runtime
