#include "runtime/first_point.hpp"

#include "runtime/circuit/landmarks.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/result.hpp"
#include "runtime/search/moves.hpp"

namespace dcmc::runtime {
namespace {

using Found = Feasibility::Finding;

/// Random points lie from a tenth of a unit to some hundreds away, each so much further than the last.
constexpr int random_points = 20;
constexpr double first_distance = 0.1;
constexpr double distance_growth = 1.5;

/// A mean whose constraint is left out becomes a free parameter.
Program with_convex_constraints_only(const Program& program) {
    Program relaxed{.parameters = program.parameters};
    std::vector<int> places;
    for (const Term& term : program.terms) {
        const bool stays = !term.is_constraint() || term.is_convex();
        places.push_back(stays ? static_cast<int>(relaxed.terms.size()) : none);
        relaxed.terms.insert(relaxed.terms.end(), stays ? 1 : 0, term);
    }
    for (Parameter& parameter : relaxed.parameters) {
        parameter.average_of = parameter.average_of == none ? none : places[parameter.average_of];
    }
    return relaxed;
}

/// Keeps the work of both.
void replace(Feasibility& found, Feasibility other, bool is_better) {
    other.iterations += found.iterations;
    found.iterations = other.iterations;
    if (is_better) {
        found = std::move(other);
    }
}

void go_on_from_other_points(const Context& context, const Vector& base, Feasibility& found) {
    const Problem& plain = context.plain;
    const Program relaxed = with_convex_constraints_only(*plain.program);
    const Problem convex = scale(relaxed, Maps::Plain);
    Feasibility proof = find_feasible({convex, context.options, context.deadline}, base);
    const bool is_proved = proof.finding == Found::Infeasible;
    replace(found, std::move(proof), is_proved);

    Random random(context.options.seed);
    double distance = first_distance;
    for (int count = 0; count < random_points && found.finding == Found::NotFound && !context.deadline.has_passed();
         ++count, distance *= distance_growth) {
        const Vector step = Vector::NullaryExpr(plain.size(), [&] { return distance * random.normal(); });
        Feasibility other =
            find_feasible(context, base + plain.coordinates.to_parameters * step.cwiseProduct(plain.spread));
        const bool is_feasible = other.finding == Found::Feasible;
        replace(found, std::move(other), is_feasible);
    }
}

} // namespace

Feasibility first_feasible_point(const Context& context) {
    const Program& program = *context.plain.program;
    const std::optional<Vector> inner = inner_point_of(program);
    const Vector base = inner.value_or(Vector::Zero(context.plain.size()));
    Feasibility found = find_feasible(context, base);
    const std::optional<Vector> given = given_parameters(program, context.options, base);
    if (given && found.finding != Found::Infeasible) {
        Feasibility own = find_feasible(context, *given);
        const bool is_better = own.finding == Found::Feasible &&
                               (!inner || std::isfinite(raw_objective(program, span_of(own.parameters))));
        replace(found, std::move(own), is_better);
    }
    if (found.finding == Found::NotFound && context.plain.has_nonconvex_constraints) {
        go_on_from_other_points(context, given.value_or(base), found);
    }
    if (found.finding == Found::Feasible && program.has_guards() &&
        !std::isfinite(raw_objective(program, span_of(found.parameters)))) {
        found.finding = Found::NotFound;
    }
    return found;
}

Result without_feasible_point(const Context& context, Feasibility found) {
    Result result{.status = Status::Infeasible,
                  .parameters = {found.parameters.begin(), found.parameters.end()},
                  .iterations = found.iterations,
                  .starts = {StartSummary()}};
    if (found.finding == Feasibility::Finding::NotFound) {
        result.status = context.deadline.has_passed() ? Status::LimitReached : Status::NoFeasiblePoint;
    }
    result.certificate.conflicts = std::move(found.conflicts);
    measure_on_raw_data(*context.plain.program, result);
    return result;
}

} // namespace dcmc::runtime
