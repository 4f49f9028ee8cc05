#include "runtime/search/inner_point.hpp"

#include "runtime/circuit/landmarks.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/mm/methods.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/placement/home.hpp"
#include "runtime/referee/raw_term.hpp"
#include "runtime/referee/violation.hpp"
#include "runtime/scaling/units.hpp"
#include "runtime/search/moves.hpp"
#include "runtime/search/smoothed_descent.hpp"

#include <algorithm>
#include <numeric>

namespace dcmc::runtime {
namespace {

bool is_inside(const Program& program, Vector theta) {
    settle_averages(program, span_of(theta));
    return std::isfinite(raw_objective(program, span_of(theta)) + violation_at(program, span_of(theta)).amount);
}

/// For each gate, the unit m of its argument. That of a divisor has the sign that its first rows have at the point.
std::vector<double> signed_units(const ScaledTerm& term, const Vector& theta) {
    const Circuit& circuit = term.source->circuit;
    const std::vector<double> wanted = wanted_units(circuit, term.moments);
    RawTerm raw(*term.source);
    const RowBlock block = row_block(0, term.rows());
    raw.evaluate(block, span_of(theta));
    std::vector<double> units(circuit.size());
    for (std::size_t id = 0; id < circuit.size(); ++id) {
        if (const Gate& gate = circuit[id]; gate.is_guarded()) {
            const double* u = raw.of_gate(gate.arguments[0]).values;
            const bool is_negative =
                gate.atom->domain(gate.constant) == Domain::Nonzero &&
                (circuit[gate.arguments[0]].range.nonpositive() || std::accumulate(u, u + block.lanes, 0.0) < 0);
            units[id] = (is_negative ? -1 : 1) * (wanted[gate.arguments[0]] > 0 ? wanted[gate.arguments[0]] : 1);
        }
    }
    return units;
}

/// The guarded atoms go on along their tangents. What was proved of the gates after them no longer holds.
Circuit without_edges(const Circuit& source, const std::vector<double>& units, double margin) {
    Circuit circuit;
    for (std::size_t id = 0; id < source.size(); ++id) {
        const Gate& gate = source[id];
        if (gate.op == Op::Sum) {
            circuit.push_back(sum_gate(circuit, gate.constant, gate.summands));
        } else {
            circuit.push_back(gate);
        }
        if (gate.is_guarded()) {
            const double near = gate.atom->edge() + margin * units[id];
            circuit.back().domain = units[id] > 0 ? Interval{near, infinity} : Interval{-infinity, near};
            circuit.back().guard = none;
        }
    }
    return circuit;
}

/// The term's part of the objective. Gates that its output does not need stay, for the forms are numbered.
Term distance_term(const Term& source, const Term& tamed, const std::vector<double>& units, double margin) {
    Term term = tamed;
    term.role = Role::Objective;
    term.averaged = false;
    Circuit& circuit = term.circuit;
    const auto append = [&](Gate gate) {
        circuit.push_back(std::move(gate));
        return static_cast<int>(circuit.size()) - 1;
    };
    std::vector<Summand> squares;
    for (std::size_t id = 0; id < source.circuit.size(); ++id) {
        if (const Gate& gate = source.circuit[id]; gate.is_guarded()) {
            const int ratio =
                append(sum_gate(circuit, -gate.atom->edge() / units[id], {{1 / units[id], gate.arguments[0]}}));
            const int logarithm = append(atom_gate(circuit, atoms::log(), {ratio}));
            circuit[logarithm].domain = {margin, infinity};
            circuit[logarithm].range = {};
            squares.push_back({1, append(atom_gate(circuit, atoms::power(), {logarithm}, 2))});
        }
    }
    append(sum_gate(circuit, 0, std::move(squares)));
    if (!term.is_observed()) {
        term.weights = std::make_shared<const std::vector<double>>(term.rows, 1 / static_cast<double>(term.rows));
    }
    return term;
}

/// A divisor that is not kept on one side already, by its range or by a logarithm of it.
bool has_open_pole(const Circuit& circuit, const Gate& gate) {
    const auto keeps_positive = [&](const Gate& other) {
        return other.is_guarded() && other.arguments == gate.arguments && other.atom->edge() == 0 &&
               other.atom->domain(other.constant) != Domain::Nonzero;
    };
    return gate.is_guarded() && gate.atom->domain(gate.constant) == Domain::Nonzero &&
           !circuit[gate.arguments[0]].range.nonnegative() && std::ranges::none_of(circuit, keeps_positive);
}

Interval range_in_rows(const Term& term, int gate, const Vector& theta) {
    Interval range{infinity, -infinity};
    RawTerm raw(term);
    for (Index b = 0; b < block_count(term.rows); ++b) {
        const RowBlock block = row_block(b, term.rows);
        raw.evaluate(block, span_of(theta));
        const auto [low, high] = std::ranges::minmax(std::span(raw.of_gate(gate).values, block.lanes));
        range = hull(range, {low, high});
    }
    return range;
}

class InnerSearch {
public:
    InnerSearch(const Program& program, const Options& options, const Deadline& deadline)
        : program_(program),
          guessed_(scale(program, Maps::Plain)), quiet_{.seed = options.seed, .threads = options.threads},
          deadline_(deadline), home_(home_of(guessed_)) {
        home_ = given_parameters(program, options, home_).value_or(home_);
    }

    /// It is feasible too, unless no try finds a point that is both.
    [[nodiscard]] std::optional<Vector> run() const {
        std::optional<Vector> infeasible;
        Random random(quiet_.seed);
        for (int count = 0; count < settings.tries && (count == 0 || !deadline_.has_passed()); ++count) {
            Vector theta = home_;
            if (count > 0) {
                theta +=
                    guessed_.coordinates.to_parameters *
                    guessed_.spread.cwiseProduct(Vector::NullaryExpr(theta.size(), [&] { return random.normal(); }));
            }
            for (const double margin : settings.margins) {
                const bool is_feasible = is_inside(program_, theta) && stays_inside_when_feasible(theta);
                if (is_feasible || descend(theta, margin, infeasible)) {
                    return theta;
                }
            }
            if (infeasible && count > 0) {
                break;
            }
        }
        return infeasible;
    }

private:
    static constexpr const InnerPointSettings& settings = inner_point_settings;

    /// If so, theta becomes that feasible point.
    bool stays_inside_when_feasible(Vector& theta) const {
        if (!guessed_.has_other_constraints) {
            enforce_bounds(program_, span_of(theta));
            return is_inside(program_, theta);
        }
        Workspace workspace(guessed_, quiet_, deadline_, quiet_.threads);
        Start start{.point = guessed_.to_internal(theta)};
        make_feasible(workspace, start);
        const bool stays = start.stop == Stop::Converged && is_inside(program_, guessed_.to_parameters(start.point));
        theta = stays ? guessed_.to_parameters(start.point) : theta;
        return stays;
    }

    [[nodiscard]] Program distance_program(const Vector& theta, double margin) const {
        Program distances{.parameters = program_.parameters};
        std::vector<Term> objective;
        for (const ScaledTerm& term : guessed_.terms) {
            const std::vector<double> units = signed_units(term, theta);
            Term tamed = *term.source;
            tamed.circuit = without_edges(tamed.circuit, units, margin);
            if (std::ranges::any_of(term.source->circuit, &Gate::is_guarded)) {
                objective.push_back(distance_term(*term.source, tamed, units, margin));
            }
            if (term.is_constraint()) {
                distances.terms.push_back(std::move(tamed));
            }
        }
        for (Parameter& parameter : distances.parameters) {
            parameter.average_of = none;
        }
        std::ranges::move(objective, std::back_inserter(distances.terms));
        return distances;
    }

    /// True if it ends inside and feasible. A point on the way that is only inside is kept in `infeasible`.
    bool descend(Vector& theta, double margin, std::optional<Vector>& infeasible) const {
        const Program distances = distance_program(theta, margin);
        const Problem problem = scale(distances);
        Workspace workspace(problem, quiet_, deadline_, quiet_.threads);
        Start start{.point = problem.to_internal(theta)};
        const auto has_arrived = [&] {
            theta = problem.to_parameters(start.point);
            enforce_bounds(program_, span_of(theta));
            const bool arrived = is_inside(program_, theta);
            infeasible = arrived && !infeasible ? theta : infeasible;
            return arrived;
        };
        descend_smoothed(workspace, start, settings.effort);
        if (const bool arrived = has_arrived(); !problem.has_other_constraints) {
            return arrived;
        }
        make_feasible(workspace, start);
        if (start.stop != Stop::Converged) {
            return false;
        }
        local_method(workspace, start)->descend(settings.tolerance);
        return has_arrived();
    }

    const Program& program_;
    Problem guessed_;
    Options quiet_;
    const Deadline& deadline_;
    Vector home_;
};

} // namespace

void place_inner_point(Program& program, const Options& options, const Deadline& deadline) {
    std::optional<Vector> theta = InnerSearch(program, options, deadline).run();
    if (theta) {
        settle_averages(program, span_of(*theta));
        for (Index j = 0; j < theta->size(); ++j) {
            program.parameters[j].inner = (*theta)[j];
        }
    }
}

std::optional<Program> without_pole_crossings(const Program& program) {
    const std::optional<Vector> inner = inner_point_of(program);
    std::optional<Program> sided;
    for (std::size_t t = 0; inner && t < program.terms.size(); ++t) {
        const Circuit& circuit = program.terms[t].circuit;
        for (std::size_t id = 0; id < circuit.size(); ++id) {
            if (!has_open_pole(circuit, circuit[id])) {
                continue;
            }
            const Interval range = range_in_rows(program.terms[t], circuit[id].arguments[0], *inner);
            if (range.excludes_zero()) {
                (sided ? *sided : sided.emplace(program)).terms[t].circuit[id].domain =
                    range.low > 0 ? Interval{0, infinity} : Interval{-infinity, 0};
            }
        }
    }
    return sided;
}

} // namespace dcmc::runtime
