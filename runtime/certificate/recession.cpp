#include "runtime/certificate/recession.hpp"

#include "runtime/circuit/degree.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/referee/violation.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// A fall counts if it is so many roundings of the objective.
constexpr double least_fall_roundings = 10;
/// The objective must be no higher at this multiple of the distance.
constexpr double further_multiple = 10;

/// A quadratic that is bounded below on a polyhedron does (Frank and Wolfe 1956).
bool surely_attains_infimum(const Program& program) {
    return std::ranges::all_of(program.terms, [](const Term& term) {
        return piecewise_degree(term.circuit) <= (term.is_constraint() ? 1 : 2);
    });
}

bool recedes_along(const Problem& guessed, const Vector& theta, double objective, const Vector& ray) {
    if (ray.size() == 0 || ray.isZero(0)) {
        return false;
    }
    const Program& program = *guessed.program;
    const Vector step = ray * ((1 + guessed.to_internal(theta).norm()) / guessed.to_internal(ray).norm());
    const Vector near = theta + step;
    const Vector further = theta + further_multiple * step;
    const double rounding = rounding_error * std::abs(objective);
    const double lower = raw_objective(program, span_of(near));
    return lower < objective - least_fall_roundings * rounding && violation_at(program, span_of(near)).is_feasible() &&
           raw_objective(program, span_of(further)) <= lower + rounding;
}

} // namespace

bool has_no_minimiser(const Problem& guessed, const Vector& theta, double objective, const Vector& last_step) {
    return !surely_attains_infimum(*guessed.program) &&
           (recedes_along(guessed, theta, objective, theta) || recedes_along(guessed, theta, objective, last_step));
}

} // namespace dcmc::runtime
