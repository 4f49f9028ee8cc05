#include "runtime/placement/home.hpp"

#include "runtime/circuit/landmarks.hpp"
#include "runtime/placement/aim.hpp"
#include "runtime/referee/violation.hpp"
#include "runtime/scaling/units.hpp"

#include <utility>

namespace dcmc::runtime {

const ScaledTerm* loss_of(const Problem& problem) {
    const auto found = std::ranges::find_if(
        problem.terms, [](const ScaledTerm& term) { return term.source->is_observed() && !term.is_constraint(); });
    return found == problem.terms.end() ? nullptr : &*found;
}

const Summand* column_summand(const Circuit& circuit, const Gate& gate) {
    const auto found = std::ranges::find_if(gate.summands, [&](const Summand& summand) {
        return summand.second == none && circuit[summand.first].op == Op::Column;
    });
    return found == gate.summands.end() ? nullptr : &*found;
}

Vector home_of(const Problem& problem) {
    const Program& program = *problem.program;
    if (std::optional<Vector> inner = inner_point_of(program)) {
        return std::move(*inner);
    }
    Vector theta = Vector::Zero(problem.size());
    enforce_bounds(program, span_of(theta));
    const ScaledTerm* loss = loss_of(problem);
    if (loss == nullptr) {
        return theta;
    }
    const Circuit& circuit = loss->source->circuit;
    const std::vector<double> wanted = wanted_units(circuit, loss->moments);
    RowValues values(*loss, std::move(theta));
    // The innermost column has the first claim on an offset.
    std::vector<bool> is_taken(problem.size());
    std::vector<int> moved;
    const Aim aim{.is_free = [&](int j) { return !is_taken[j]; },
                  .assign =
                      [&](int j, double wish) {
                          const Interval bounds = program.parameters[j].bounds;
                          values.set(j, std::isfinite(wish) ? std::clamp(wish, bounds.low, bounds.high) : 0);
                          moved.push_back(j);
                      }};
    for (int id = 0; id < std::ssize(circuit); ++id) {
        const Gate& gate = circuit[id];
        if (is_positive_link(gate) && wanted[id] > 0) {
            aim(values, id, wanted[id]);
            moved.clear();
        }
        // A column that is added to the output only adds a constant.
        if (id + 1 < std::ssize(circuit) && column_summand(circuit, gate) != nullptr) {
            aim(values, id, 0);
        }
        if (gate.kink() != nullptr && circuit[gate.arguments.back()].op == Op::Column) {
            for (const int piece : gate.arguments) {
                aim(values, piece, values[gate.arguments.back()]);
            }
        }
        for (const int j : std::exchange(moved, {})) {
            is_taken[j] = true;
        }
    }
    theta = values.theta();
    enforce_bounds(program, span_of(theta));
    return theta;
}

} // namespace dcmc::runtime
