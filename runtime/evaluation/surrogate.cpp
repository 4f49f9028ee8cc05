#include "runtime/evaluation/surrogate.hpp"

#include "runtime/circuit/freezing.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// The convex models of an equality's two sides would meet in one point, so equalities are always linearised.
std::vector<Majorant> majorants_of(const Problem& problem, MajorantKind kind) {
    std::vector<Majorant> majorants;
    for (const ScaledTerm& term : problem.terms) {
        MajorantKind own = kind == MajorantKind::Lifted ? kind : MajorantKind::Plain;
        if (term.is_constraint()) {
            const bool is_linearised = kind == MajorantKind::Linearised || problem.linearises_constraints ||
                                       term.source->role == Role::Equality || term.source->is_half_of_equality;
            own = is_linearised ? MajorantKind::Linearised : MajorantKind::Plain;
        }
        majorants.push_back(majorize(term.plan.circuit, static_cast<int>(term.source->columns.size()), own));
    }
    return majorants;
}

std::vector<DerivativePlan> plans_of(const std::vector<Majorant>& majorants) {
    std::vector<DerivativePlan> plans(majorants.size());
    std::ranges::transform(majorants, plans.begin(), majorant_plan);
    return plans;
}

} // namespace

Surrogate::Surrogate(const Problem& problem, MajorantKind kind, int threads)
    : problem_(&problem), majorants_(majorants_of(problem, kind)), evaluator_(problem, plans_of(majorants_), threads) {}

void Surrogate::anchor(Evaluator& objective, const Vector& point) {
    if (equals_objective()) {
        return;
    }
    objective.visit(point, {.order = Order::Hessian}, false,
                    [&](int term, Index first, const BlockInterpreter& interpreter) {
                        const std::vector<Frozen>& frozen = majorants_[term].frozen;
                        for (Index c = 0; c < std::ssize(frozen); ++c) {
                            freeze(frozen[c], interpreter, &evaluator_.frozen(term)(first, c));
                        }
                    });
}

void Surrogate::anchor_at_origin(Evaluator& objective) {
    anchor(objective, Vector::Zero(problem_->size()));
    for (int t = 0; t < std::ssize(majorants_); ++t) {
        for (const Lift& lift : majorants_[t].lifts) { // An edge at infinity leaves its atom as it is.
            evaluator_.frozen(t).col(frozen_index(t, lift.edge)).setConstant(lift.increasing ? -infinity : infinity);
        }
    }
    evaluator_.keep_origin();
}

void Surrogate::convert_multipliers(int power) {
    for (int t = 0; t < std::ssize(majorants_); ++t) {
        const ScaledTerm& term = problem_->terms[t];
        if (term.source->averaged) {
            evaluator_.average_multiplier(t) *= std::pow(problem_->objective_unit / term.output_unit(0), power);
        } else if (term.is_constraint()) {
            evaluator_.multipliers(t).rightCols(1).array() *=
                (problem_->objective_unit * term.weights.array()).pow(power);
        }
    }
}

Multipliers Surrogate::release_multipliers() {
    convert_multipliers(1);
    Multipliers multipliers;
    for (int t = 0; t < std::ssize(majorants_); ++t) {
        multipliers.in_rows.push_back(std::move(evaluator_.multipliers(t)));
        multipliers.of_averages.push_back(evaluator_.average_multiplier(t));
    }
    return multipliers;
}

void Surrogate::adopt(Multipliers multipliers) {
    for (int t = 0; t < std::ssize(majorants_); ++t) {
        evaluator_.multipliers(t) = std::move(multipliers.in_rows[t]);
        evaluator_.average_multiplier(t) = multipliers.of_averages[t];
    }
    convert_multipliers(-1);
}

void Surrogate::choose(int term, int gate, Index row, std::span<const double> slopes) {
    const std::vector<Frozen>& frozen = majorants_[term].frozen;
    for (Index c = 0; c < std::ssize(frozen); ++c) {
        if (const auto& [source, of, argument, part] = frozen[c]; source == Frozen::Source::Slope && of == gate) {
            evaluator_.frozen(term)(row, c) = std::clamp(slopes[argument], part.low, part.high);
        }
    }
}

Index Surrogate::frozen_index(int term, int column) const {
    return column - std::ssize(problem_->terms[term].source->columns);
}

bool Surrogate::has_remainder() const {
    return std::ranges::any_of(majorants_, &Majorant::has_remainder);
}

bool Surrogate::may_leave_feasible_set() const {
    for (std::size_t t = 0; t < majorants_.size(); ++t) {
        if (problem_->terms[t].is_constraint() && majorants_[t].has_remainder) {
            return true;
        }
    }
    return false;
}

bool Surrogate::equals_objective() const {
    return std::ranges::all_of(majorants_, [](const Majorant& majorant) { return majorant.frozen.empty(); });
}

} // namespace dcmc::runtime
