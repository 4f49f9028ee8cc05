#include "runtime/search/overflow.hpp"

#include "runtime/circuit/landmarks.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/mm/methods.hpp"
#include "runtime/referee/violation.hpp"
#include "runtime/search/moves.hpp"
#include "runtime/search/sampling.hpp"
#include "runtime/search/settings.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// The slope e^10 outweighs the rest of an ordinary model, and leaves it its digits.
constexpr double largest_exponent = 10;

bool may_overflow(const Gate& gate) {
    return gate.op == Op::Atom && gate.varies() && gate.arguments.size() == 1 &&
           gate.atom->degree(gate.constant) == 0 && gate.atom->domain(gate.constant) == Domain::Any &&
           gate.range.high == infinity;
}

} // namespace

std::optional<Vector> start_without_overflow(const Program& program, const Options& options, const Deadline& deadline) {
    Vector zero = Vector::Zero(std::ssize(program.parameters));
    const bool has_exponentials = std::ranges::any_of(
        program.terms, [](const Term& term) { return std::ranges::any_of(term.circuit, may_overflow); });
    if (!has_exponentials || inner_point_of(program) || given_parameters(program, options, zero)) {
        return std::nullopt;
    }
    enforce_bounds(program, span_of(zero));
    if (std::isfinite(raw_objective(program, span_of(zero))) &&
        std::isfinite(violation_at(program, span_of(zero)).amount)) {
        return std::nullopt;
    }
    Program tamed = program;
    for (Term& term : tamed.terms) {
        for (Gate& gate : term.circuit) {
            if (may_overflow(gate)) {
                gate.domain = {std::min(gate.domain.low, largest_exponent), largest_exponent};
            }
        }
    }
    const Problem problem = scale(tamed);
    const Options quiet{.seed = options.seed, .threads = options.threads};
    Workspace workspace(problem, quiet, deadline, options.threads);
    Start best = search_by_sampling(workspace).best;
    if (best.stop == Stop::Converged) {
        local_method(workspace, best)->descend(multistart_settings.ranking_tolerance);
    }
    return problem.to_parameters(best.point);
}

} // namespace dcmc::runtime
