#include "runtime/evaluation/evaluator.hpp"

#include "runtime/scaling/forms.hpp"
#include "runtime/support/invariant.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/parallel.hpp"
#include "runtime/support/rounding.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// An adjoint is made in a few operations, and then summed over the rows. This share of its noise covers both.
constexpr double adjoint_rounding = 16 * rounding_error;

std::vector<DerivativePlan> source_plans(const Problem& problem) {
    std::vector<DerivativePlan> plans(problem.terms.size());
    std::ranges::transform(problem.terms, plans.begin(), &ScaledTerm::plan);
    return plans;
}

/// A constraint that has no value is violated.
void note_violation(Evaluation& total, double violation) {
    total.violation = std::isnan(violation) ? infinity : std::max(total.violation, violation);
}

void accumulate(Evaluation& total, const Evaluation& part) {
    total.value += part.value;
    total.movement += part.movement;
    total.squared_violations += part.squared_violations;
    note_violation(total, part.violation);
}

/// The violation that a frame does not count.
double rounding_of(const ScaledTerm& term, Index row) {
    return term.origin.excess_rounding.size() == 0 ? 0 : term.origin.excess_rounding[row];
}

void add_outputs(const ScaledTerm& term, RowBlock block, const double* output, Smoothing smoothing, Evaluation& total) {
    if (term.is_constraint() && !term.source->averaged && smoothing == Smoothing::Exact) {
        for (Index i = 0; i < block.lanes; ++i) {
            const Index row = block.first + i;
            const double violation = std::max(output[i] - rounding_of(term, row), 0.0);
            note_violation(total, violation / term.output_unit(row));
            total.squared_violations += term.weights[row] * violation * (violation / term.output_unit(row));
        }
        return;
    }
    const double* weights = term.weights.data() + block.first;
    total.value += lane_sum(block.lanes, [=](Index i) { return weights[i] * output[i]; });
}

} // namespace

Evaluator::Evaluator(const Problem& problem, int threads) : Evaluator(problem, source_plans(problem), threads) {}

Evaluator::Evaluator(const Problem& problem, std::vector<DerivativePlan> plans, int threads)
    : problem_(&problem), plans_(std::move(plans)), states_(plans_.size()) {
    DCMC_INVARIANT(plans_.size() == problem.terms.size() && threads > 0);
    for (Index t = 0; t < std::ssize(states_); ++t) {
        const ScaledTerm& term = problem.terms[t];
        TermState& state = states_[t];
        DCMC_INVARIANT(plans_[t].form_gate.size() == term.forms.size());
        state.frozen.setZero(term.rows(), plans_[t].frozen_columns);
        state.multipliers.setZero(term.rows(), plans_[t].multipliers);
        state.chunks.resize(term.chunks());
        for (Index w = 0; w < std::min<Index>(threads, term.chunks()); ++w) {
            const Index lanes = std::min(max_lanes, term.rows());
            state.workers.push_back({BlockInterpreter(plans_[t], lanes, problem.origin.has_value())});
            if (problem.origin) {
                state.workers.back().origin.emplace(plans_[t], lanes);
            }
        }
    }
}

Evaluation Evaluator::evaluate(const Vector& point, const Pass& pass, Vector* gradient, HessianCollector* hessian) {
    DCMC_INVARIANT(gradient == nullptr || pass.order != Order::Value);
    DCMC_INVARIANT(hessian == nullptr || (gradient != nullptr && pass.order == Order::Hessian));
    if (gradient != nullptr) {
        gradient->setZero(point.size());
    }
    return run(point, {.pass = pass, .backward = pass.order != Order::Value, .gradient = gradient, .hessian = hessian});
}

JudgedGradient Evaluator::judge_gradient(const Vector& point, Pass pass, double share) {
    DCMC_INVARIANT(problem_->origin.has_value());
    JudgedGradient judged{.gradient = Vector::Zero(point.size()), .allowance = Vector::Zero(point.size())};
    pass.order = Order::Hessian;
    judged.total = run(point, {.pass = pass,
                               .backward = true,
                               .gradient = &judged.gradient,
                               .allowance = &judged.allowance,
                               .allowed_share = share});
    return judged;
}

void Evaluator::keep_origin() {
    for (TermState& state : states_) {
        state.origin_frozen = state.frozen;
    }
}

double Evaluator::partial_value(const Vector& point, RowKind kind) {
    double value = 0;
    for (int t = 0; t < std::ssize(states_); ++t) {
        if (const ScaledTerm& term = problem_->terms[t]; !term.is_constraint() && term.source->kind == kind) {
            value += run_term(t, point, {}).value;
        }
    }
    return value;
}

Vector Evaluator::partial_gradient(const Vector& point, RowKind kind) {
    Vector gradient = Vector::Zero(point.size());
    for (int t = 0; t < std::ssize(states_); ++t) {
        if (const ScaledTerm& term = problem_->terms[t]; !term.is_constraint() && term.source->kind == kind) {
            run_term(t, point, {.pass = {.order = Order::Gradient}, .backward = true, .gradient = &gradient});
        }
    }
    return gradient;
}

Evaluation Evaluator::visit(const Vector& point, const Pass& pass, bool with_adjoints, const BlockVisitor& visitor) {
    return run(point, {.pass = pass, .backward = with_adjoints, .visitor = &visitor});
}

void Evaluator::store_multipliers(const Vector& point, Pass pass) {
    pass.order = Order::Gradient;
    run(point, {.pass = pass, .stores_multipliers = true});
}

Evaluation Evaluator::run(const Vector& point, const Job& job) {
    DCMC_INVARIANT(point.size() == problem_->size());
    Evaluation total;
    for (int t = 0; t < std::ssize(states_); ++t) {
        const ScaledTerm& term = problem_->terms[t];
        if (job.pass.loss_only && (term.is_constraint() || !term.source->is_observed())) {
            continue;
        }
        const bool is_wanted = (term.is_constraint() || !job.pass.constraints_only) &&
                               (!job.stores_multipliers || plans_[t].multipliers > 0);
        if (term.source->averaged) {
            accumulate(total, run_averaged(t, point, job));
        } else if (is_wanted) {
            accumulate(total, run_term(t, point, job));
        }
    }
    if (std::isnan(total.value)) {
        total.value = infinity;
    }
    return total;
}

/// The indicator h applies to the average G, so the gradient is h' G' and the Hessian h' G'' + h'' G' G'^T. Since h'
/// is not known until G is, G'' takes a second pass.
Evaluation Evaluator::run_averaged(int index, const Vector& point, const Job& job) {
    const ScaledTerm& term = problem_->terms[index];
    const double unit = term.output_unit(0);
    double& multiplier = states_[index].average_multiplier;
    Vector gradient = Vector::Zero(point.size());
    Job averaging = job;
    averaging.gradient = job.gradient == nullptr ? nullptr : &gradient;
    averaging.hessian = nullptr;
    const bool shows_adjoints = job.visitor != nullptr && job.backward && job.pass.smoothing != Smoothing::Exact;
    averaging.visitor = shows_adjoints ? nullptr : job.visitor;
    Vector allowance = Vector::Zero(job.allowance == nullptr ? 0 : point.size());
    averaging.allowance = job.allowance == nullptr ? nullptr : &allowance;
    const Evaluation rows = run_term(index, point, averaging);
    const double excess = rows.value + (problem_->origin ? term.origin.excess[0] : 0);

    const double sigma = job.pass.constraint_sigma;
    const Jet h = jet_of(indicator_of(term.source->role), excess / unit, job.pass.smoothing, sigma, multiplier);
    if (job.stores_multipliers) {
        multiplier = h.slope;
    }
    if (job.pass.smoothing == Smoothing::Exact) {
        const double violation = std::max(h.value - rounding_of(term, 0) / unit, 0.0);
        return {.violation = violation, .squared_violations = violation * violation};
    }
    if (shows_adjoints) {
        run_term(index, point, {.pass = job.pass, .backward = true, .seed = h.slope / unit, .visitor = job.visitor});
    }
    if (job.allowance != nullptr) {
        const double noise = h.curvature * (term.origin.coefficient_terms * point.cwiseAbs()).sum() / unit;
        *job.allowance += (std::abs(h.slope) * allowance + adjoint_rounding * noise * gradient.cwiseAbs()) / unit;
    }
    if (job.gradient != nullptr) {
        *job.gradient += h.slope / unit * gradient;
    }
    if (job.hessian != nullptr) {
        job.hessian->add_outer(std::sqrt(h.curvature) / unit * gradient);
        if (h.slope > 0 && !plans_[index].circuit.back().is_affine()) {
            run_term(index, point,
                     {.pass = job.pass, .backward = true, .seed = h.slope / unit, .hessian = job.hessian});
        }
    }
    const double own_movement = (h.slope - multiplier) * (h.slope - multiplier) / (2 * sigma);
    return {.value = h.value, .movement = own_movement + std::abs(h.slope) / unit * rows.movement};
}

Evaluation Evaluator::run_term(int index, const Vector& point, const Job& job) {
    const ScaledTerm& term = problem_->terms[index];
    TermState& state = states_[index];
    state.beta.noalias() = term.coefficients * point;
    state.is_at_zero = state.beta.isZero(0);
    if (job.allowance != nullptr) {
        state.beta_terms.noalias() = term.origin.coefficient_terms * point.cwiseAbs();
    }
    TermCollector* collector = job.hessian == nullptr ? nullptr : &job.hessian->collector_of(index);
    const auto workers = static_cast<int>(state.workers.size());
    parallel_for(std::ssize(state.chunks), collector == nullptr ? workers : collector->begin(workers),
                 [&](Index chunk, int thread) { run_chunk(index, chunk, thread, job, collector); });

    Chunk& whole = state.chunks[0];
    for (const Chunk& chunk : std::span(state.chunks).subspan(1)) {
        accumulate(whole.total, chunk.total);
        if (job.gradient != nullptr) {
            whole.gradient += chunk.gradient;
        }
        if (job.allowance != nullptr) {
            whole.allowance += chunk.allowance;
        }
    }
    if (job.allowance != nullptr) {
        job.allowance->noalias() += term.origin.coefficient_terms.transpose() * whole.allowance;
    }
    if (job.gradient != nullptr) {
        job.gradient->noalias() += term.coefficients.transpose() * whole.gradient;
    }
    if (collector != nullptr) {
        collector->end();
    }
    return whole.total;
}

void Evaluator::run_chunk(int index, Index chunk, int thread, const Job& job, TermCollector* collector) {
    const ScaledTerm& term = problem_->terms[index];
    TermState& state = states_[index];
    BlockInterpreter& interpreter = state.workers[thread].interpreter;
    Chunk& sums = state.chunks[chunk];
    sums.total = {};
    if (job.gradient != nullptr) {
        sums.gradient.setZero(state.beta.size());
        sums.allowance.setZero(job.allowance == nullptr ? 0 : state.beta.size());
    }
    if (collector != nullptr) {
        collector->begin_chunk(chunk, thread);
    }
    const Index blocks = block_count(term.rows());
    const Index chunks = std::ssize(state.chunks);
    for (Index b = chunk * blocks / chunks; b < (chunk + 1) * blocks / chunks; ++b) {
        const RowBlock block = row_block(b, term.rows());
        forward_block(index, block, job.pass, state.workers[thread]);
        add_outputs(term, block, problem_->origin ? interpreter.output_change() : interpreter.output(),
                    job.pass.smoothing, sums.total);
        if (job.backward) {
            LaneScratch seed;
            const double* weights = term.weights.data() + block.first;
            each_lane(block.lanes, [&](Index i) { seed[i] = job.seed * weights[i]; });
            interpreter.backward(seed.data());
            sums.total.movement += job.pass.smoothing == Smoothing::Proximal ? interpreter.multiplier_movement() : 0;
            if (job.allowance != nullptr) {
                add_allowance(index, block, seed.data(), job.allowed_share, state.workers[thread], sums.allowance);
            }
        }
        if (job.gradient != nullptr) {
            add_form_gradients(term, interpreter, block, sums.gradient);
        }
        if (collector != nullptr) {
            const auto add = [&](const RankOne& rank_one) { collector->add(rank_one, block.first, thread); };
            interpreter.emit_curvature(std::cref(add));
        }
        if (job.visitor != nullptr) {
            (*job.visitor)(index, block.first, interpreter);
        }
        if (job.stores_multipliers) {
            interpreter.store_multipliers();
        }
    }
    if (collector != nullptr) {
        collector->end_chunk(thread);
    }
}

void Evaluator::forward_block(int index, RowBlock block, const Pass& pass, Worker& worker) {
    const ScaledTerm& term = problem_->terms[index];
    TermState& state = states_[index];
    const auto select_columns = [&](const Matrix& frozen, std::vector<const double*>& columns) {
        columns.clear();
        for (const Column& column : term.source->columns) {
            columns.push_back(column->data() + block.first);
        }
        for (Index c = 0; c < frozen.cols(); ++c) {
            columns.push_back(&frozen(block.first, c));
        }
    };
    select_columns(state.frozen, worker.columns);
    for (Index f = 0; state.is_at_zero && f < std::ssize(term.forms); ++f) {
        fill_lanes(worker.interpreter.forms()[f], block.lanes, 0.0);
    }
    if (!state.is_at_zero) {
        load_forms(term, state.beta, block, worker.interpreter);
    }
    double* multipliers = state.multipliers.cols() == 0 ? nullptr : &state.multipliers(block.first, 0);
    BlockInputs inputs{.lanes = block.lanes,
                       .columns = worker.columns,
                       .multipliers = {multipliers, term.rows()},
                       .units = {&term.units(term.unit_row(block.first), 0), term.units.rows()},
                       .units_by_row = term.has_units_by_row()};
    if (!worker.origin) {
        worker.interpreter.forward(pass, inputs);
        return;
    }
    DCMC_INVARIANT(state.origin_frozen.cols() == state.frozen.cols());
    select_columns(state.origin_frozen, worker.origin_columns);
    load_forms(term, term.origin.beta, block, *worker.origin);
    worker.origin->forward({.order = Order::Gradient}, {block.lanes, worker.origin_columns});
    inputs.origin_excess = term.origin.excess.size() == term.rows() ? &term.origin.excess[block.first] : nullptr;
    worker.interpreter.forward_from(*worker.origin, pass, inputs);
}

void Evaluator::add_allowance(int index, RowBlock block, const double* seed, double share, Worker& worker,
                              Vector& allowance) {
    const ScaledTerm& term = problem_->terms[index];
    const DerivativePlan& plan = plans_[index];
    while (worker.magnitudes.size() < 2) {
        worker.magnitudes.emplace_back(plan.circuit, term.rows());
    }
    GateArrays& noise = worker.magnitudes[1];
    load_form_terms(term, states_[index].beta_terms, block, worker.magnitudes[0], plan);
    measure_adjoint_noise(worker.interpreter, seed, worker.magnitudes[0], noise);
    for (int f = 0; f < std::ssize(term.forms); ++f) {
        double* own = noise[plan.form_gate[f]];
        const double* adjoint = worker.interpreter.form_adjoints()[f];
        each_lane(block.lanes, [=](Index i) { own[i] = share * std::abs(adjoint[i]) + adjoint_rounding * own[i]; });
        term.map_of(f).add_absolute_transposed(block, own, allowance.data() + term.forms[f].offset);
    }
}

} // namespace dcmc::runtime
