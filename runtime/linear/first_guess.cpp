#include "runtime/linear/first_guess.hpp"

#include "runtime/circuit/landmarks.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/scaling/units.hpp"
#include "runtime/search/inner_point.hpp"
#include "runtime/search/reduction.hpp"
#include "runtime/support/random.hpp"

#include <algorithm>
#include <numeric>

namespace dcmc::runtime::linear {
namespace {

/// From this share of their units, factors first grow along the leading singular vectors, as in power iteration.
constexpr double first_factor_share = 0.1;

/// Thresholds have a fair share of the rows each, and the levels of a large index have not. The search for an inner
/// point is dense.
constexpr Index rows_per_common_entry = 100;
constexpr Index most_common_parameters = 500;

bool is_rare_column(const DataColumn& column, Index rows) {
    return column.dense == nullptr && std::ssize(column.sparse.rows) * rows_per_common_entry < rows;
}

bool is_product_of_forms(const Term& term, const Summand& summand) {
    const auto reads_data = [&](int id) {
        return id != none && term.circuit[id].op == Op::Form &&
               term.forms[term.circuit[id].input].back().column != none;
    };
    return term.is_observed() && reads_data(summand.first) && reads_data(summand.second);
}

std::vector<double> units_of_gates(const Term& term) {
    std::vector<Moments> moments;
    std::ranges::transform(term.columns, std::back_inserter(moments),
                           [&](const Column& column) { return moments_of(*column, *term.weights); });
    std::vector<double> units = wanted_units(term.circuit, moments);
    std::ranges::replace(units, 0.0, 1.0);
    return units;
}

/// The forms that are added up in a guarded argument get its unit, from their offsets if they have any.
void lift_off_edges(const Term& term, const std::vector<double>& units, Vector& theta) {
    std::vector<double> wanted(term.circuit.size());
    for (Index id = std::ssize(wanted) - 1; id >= 0; --id) {
        const Gate& gate = term.circuit[id];
        if (gate.is_guarded() && gate.atom->edge() == 0) {
            wanted[gate.arguments[0]] = units[gate.arguments[0]];
        }
        for (const Summand& summand : std::span(gate.summands).first(gate.constant > 0 ? 0 : gate.summands.size())) {
            wanted[summand.first] =
                wanted[id] != 0 && wanted[summand.first] == 0 ? wanted[id] / summand.scale : wanted[summand.first];
        }
        if (gate.op == Op::Form && wanted[id] != 0) {
            const Form& form = term.forms[gate.input];
            for (const FormEntry& entry : std::span(form).first(form[0].column == none ? 1 : form.size())) {
                theta[entry.parameter] = wanted[id] / entry.coefficient;
            }
        }
    }
}

/// The power of 10 at which the objective is lowest. A scale of 1 on data in dollars would spoil the first curvatures.
double best_multiple(const Program& program, const Vector& theta, const Vector& lifted) {
    constexpr double decade = 10;
    constexpr int most_decades = 20;
    const auto objective = [&](double multiple) {
        return raw_objective(program, span_of(Vector(theta + multiple * lifted)));
    };
    double best = 1;
    double lowest = objective(best);
    for (const double factor : {decade, 1 / decade}) {
        for (int count = 0; count < most_decades; ++count) {
            const double next = objective(best * factor);
            if (!(next < lowest)) {
                break;
            }
            best *= factor;
            lowest = next;
        }
    }
    return best;
}

void draw_factors(const Term& term, const std::vector<double>& units, Random& random, Vector& theta) {
    for (const Gate& gate : term.circuit) {
        for (const Summand& summand : gate.summands) {
            for (const int factor :
                 is_product_of_forms(term, summand) ? std::vector{summand.first, summand.second} : std::vector<int>()) {
                for (const FormEntry& entry : term.forms[term.circuit[factor].input]) {
                    theta[entry.parameter] = first_factor_share * units[factor] / entry.coefficient * random.normal();
                }
            }
        }
    }
}

/// The parameters that multiply no rare column, in order.
std::vector<int> common_parameters(const Program& program) {
    std::vector<bool> is_rare(program.parameters.size());
    for (const Term& term : program.terms) {
        const std::span<const DataColumn> columns = term.basis->mixed_columns();
        for (const Form& form : std::span(term.forms).first(columns.empty() ? 0 : term.forms.size())) {
            for (const auto& [column, parameter, coefficient] : form) {
                is_rare[parameter] =
                    is_rare[parameter] || (column != none && is_rare_column(columns[column], term.rows));
            }
        }
    }
    std::vector<int> common(is_rare.size());
    std::iota(common.begin(), common.end(), 0);
    std::erase_if(common, [&](int j) { return is_rare[j]; });
    return common;
}

/// The others are 0 there, and their columns are never filled in.
void move_inside(const Program& program, const Options& options, const Deadline& deadline, Vector& theta) {
    const std::vector<int> common = common_parameters(program);
    if (common.empty() || std::ssize(common) > most_common_parameters) {
        return;
    }
    Program small = restrict_parameters(program, common);
    for (Term& term : small.terms) {
        if (const std::span<const DataColumn> mixed = term.basis->mixed_columns(); !mixed.empty()) {
            std::vector<Column> columns(mixed.size(), std::make_shared<const std::vector<double>>(term.rows));
            for (std::size_t c = 0; c < columns.size(); ++c) {
                columns[c] = is_rare_column(mixed[c], term.rows) ? columns[c] : mixed[c].in_full(term.rows);
            }
            term.basis = dense_basis(std::move(columns));
        }
    }
    place_inner_point(small, {.seed = options.seed, .threads = options.threads}, deadline);
    if (const std::optional<Vector> inner = inner_point_of(small)) {
        theta.setZero();
        theta(common) = *inner;
    }
}

} // namespace

bool multiplies_forms(const Term& term) {
    return std::ranges::any_of(term.circuit, [&](const Gate& gate) {
        return std::ranges::any_of(gate.summands,
                                   [&](const Summand& summand) { return is_product_of_forms(term, summand); });
    });
}

Vector first_guess(const Program& program, const Options& options, const Deadline& deadline) {
    Vector theta = Vector::Zero(std::ssize(program.parameters));
    Vector lifted = theta;
    Random random(options.seed);
    for (const Term& term : program.terms) {
        if (multiplies_forms(term) || std::ranges::any_of(term.circuit, &Gate::is_guarded)) {
            const std::vector<double> units = units_of_gates(term);
            draw_factors(term, units, random, theta);
            lift_off_edges(term, units, lifted);
        }
    }
    if (!lifted.isZero(0)) {
        theta += best_multiple(program, theta, lifted) * lifted;
    }
    for (Index j = 0; j < theta.size(); ++j) {
        const Parameter& parameter = program.parameters[j];
        const bool is_given = j < std::ssize(options.first_start) && options.first_start[j];
        theta[j] = std::clamp((is_given ? options.first_start[j] : parameter.start).value_or(theta[j]),
                              parameter.bounds.low, parameter.bounds.high);
    }
    if (program.has_guards() && !std::isfinite(raw_objective(program, span_of(theta)))) {
        move_inside(program, options, deadline, theta);
    }
    return theta;
}

} // namespace dcmc::runtime::linear
