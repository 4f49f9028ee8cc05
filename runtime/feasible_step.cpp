#include "runtime/feasible_step.hpp"

#include "runtime/certificate/feasibility.hpp"
#include "runtime/circuit/degree.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/linear/linear_suitability.hpp"
#include "runtime/referee/referee.hpp"
#include "runtime/referee/violation.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace dcmc::runtime {
namespace {

/// At a cusp, the way back to the constraints takes all the gain. Elsewhere it takes about a rounding of it.
constexpr double least_kept_gain = 0.5;

bool is_curved_constraint(const Term& term) {
    return term.is_constraint() && (!term.is_convex() || piecewise_degree(term.circuit) > 1);
}

} // namespace

void require_feasible_step(const Program& program, const Options& options, const Deadline& deadline, Result& result) {
    Certificate& certificate = result.certificate;
    if (certificate.direction.empty() || result.status != Status::NotStationary ||
        std::ranges::none_of(program.terms, is_curved_constraint)) {
        return;
    }
    const Index size = std::ssize(result.parameters);
    const Eigen::Map<const Vector> theta(result.parameters.data(), size);
    Eigen::Map<Vector> step(certificate.direction.data(), size);
    const Vector end = theta + step;
    if (violation_at(program, span_of(end)).is_feasible()) {
        return;
    }
    Program dense = linear::with_dense_columns(program);
    dense.trimmed_share = 0;
    const Problem plain = scale(dense, Maps::Plain);
    const Feasibility restored = find_feasible({plain, options, deadline}, end);
    const double gain = result.objective - raw_objective(program, span_of(restored.parameters));
    if (restored.finding == Feasibility::Finding::Feasible && gain > least_kept_gain * certificate.decrease) {
        step = restored.parameters - theta;
        certificate.decrease = gain;
        return;
    }
    std::optional<Refutation> other;
    if (program.trimmed_share == 0) {
        other = refute(dense, result.parameters, options.tolerance * std::abs(result.objective));
    }
    if (!other || other->leaves_domain) {
        other.emplace();
        result.status = Status::NumericalFailure;
    }
    certificate.direction = std::move(other->step);
    certificate.decrease = other->decrease;
}

} // namespace dcmc::runtime
