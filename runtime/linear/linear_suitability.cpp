#include "runtime/linear/linear_suitability.hpp"

#include "runtime/circuit/degree.hpp"
#include "runtime/circuit/majorant.hpp"
#include "runtime/composite/affine_pieces.hpp"
#include "runtime/composite/settings.hpp"
#include "runtime/linear/first_guess.hpp"
#include "runtime/network/suitability.hpp"
#include "runtime/separable/penalties.hpp"

namespace dcmc::runtime::linear {
namespace {

/// For each parameter: the vectors of a step and of conjugate gradients, and its entries in the maps.
constexpr double numbers_per_parameter = 40;
/// For each row and form: its value, change, adjoint, curvature, coupling and scratch, and a saved copy.
constexpr double numbers_per_form = 8;

/// A term with kinks needs a majorant that is a true bound.
bool can_take(const Term& term) {
    if (std::ranges::any_of(term.circuit, &Gate::is_guarded) &&
        (term.is_constraint() || !is_differentiable(term.circuit))) {
        return false;
    }
    if (term.is_constraint()) {
        return !term.is_other_than_bounds();
    }
    if (term.forms.empty() ||
        (term.is_observed() ? std::ssize(term.forms) > suitability_settings.most_forms : !term.basis->is_identity())) {
        return false;
    }
    return is_convex(term.circuit) || is_differentiable(term.circuit) ||
           !majorize(term.circuit, static_cast<int>(term.columns.size())).has_remainder;
}

bool has_room(const Parameter& parameter) {
    return parameter.bounds.low <= parameter.bounds.high && parameter.bounds.low < infinity &&
           parameter.bounds.high > -infinity;
}

/// What the sparse columns and their neighbours would store in full.
double dense_entries(const Program& program) {
    double entries = 0;
    for (const Term& term : program.terms) {
        entries += static_cast<double>(term.rows * std::ssize(term.basis->mixed_columns()));
    }
    return entries;
}

/// The general solver sums the rows that lie far from their kinks into one, which pays where few can be on them.
bool is_narrow(const Program& program) {
    const Index size = std::ssize(program.parameters);
    return size <= suitability_settings.most_narrow_parameters ||
           (!has_sparse_columns(program) &&
            suitability_settings.narrow_rows_per_entry * size * size < program.observations());
}

/// The general solver would fill the columns in, and a row's cost would grow with the levels of an index.
bool is_wide_and_sparse(const Program& program) {
    return has_sparse_columns(program) && std::ssize(program.parameters) > suitability_settings.least_parameters;
}

/// A loss in several forms needs a search to tell them apart, and a network has its own.
bool is_beyond_search(const Program& program, const Options& options) {
    const auto size = static_cast<double>(program.parameters.size());
    const auto rows = static_cast<double>(program.observations());
    if (std::ranges::all_of(program.terms,
                            [](const Term& term) { return !term.is_observed() || term.forms.size() == 1; }) &&
        options.starts <= 1 && !is_network(program, options) && size > suitability_settings.least_parameters &&
        rows * size * std::min(rows, size) > suitability_settings.most_searched_cost) {
        return true;
    }
    if (is_wide_and_sparse(program) && std::ranges::any_of(program.terms, multiplies_forms)) {
        return true;
    }
    return dense_entries(program) > suitability_settings.most_dense_entries ||
           (!affords_general_solver(program) &&
            (program.has_convex_loss() || (has_sparse_columns(program) && !is_network(program, options))));
}

/// Nothing is returned if some term is beyond the interior method.
std::optional<Index> count_maxima(const Program& program) {
    Index count = 0;
    for (const Term& term : program.terms) {
        if (term.is_constraint()) {
            continue;
        }
        const Majorant majorant = majorize(term.circuit, static_cast<int>(term.columns.size()));
        const std::optional<std::vector<int>> maxima = outer_maxima(majorant.circuit, std::ssize(term.forms));
        if (majorant.has_remainder || !(maxima || is_differentiable(term.circuit))) {
            return std::nullopt;
        }
        count += maxima ? std::ssize(*maxima) : 0;
    }
    return count;
}

} // namespace

bool suits_interior_method(const Program& program) {
    bool has_coupled_kinks = false;
    for (const Term& term : program.terms) {
        has_coupled_kinks = has_coupled_kinks || (!term.is_constraint() && !has_one_parameter_per_row(term) &&
                                                  !is_differentiable(term.circuit));
    }
    return has_coupled_kinks && count_maxima(program).has_value();
}

bool allows_interior_method(const Program& program) {
    return program.is_convex() && count_maxima(program).value_or(0) > 0;
}

bool has_sparse_columns(const Program& program) {
    return std::ranges::any_of(program.terms, [](const Term& term) { return !term.basis->mixed_columns().empty(); });
}

bool affords_general_solver(const Program& program) {
    const Index size = std::ssize(program.parameters);
    Index rank = 0;
    for (const Term& term : program.terms) {
        const bool is_diagonal =
            has_one_parameter_per_row(term) || (term.is_constraint() && !term.is_other_than_bounds());
        rank += is_diagonal ? 0 : term.rows * (term.is_observed() ? std::ssize(term.forms) : 1);
    }
    return dense_entries(program) <= suitability_settings.most_dense_entries &&
           std::min(size, rank) <= suitability_settings.most_general_rank;
}

bool is_preferred(const Program& program, const Options& options) {
    const Index size = std::ssize(program.parameters);
    const Index entries =
        size * std::max<Index>(program.observations(), size > suitability_settings.least_parameters ? size : 1);
    if (options.method != Method::Auto || entries < suitability_settings.least_entries ||
        !std::ranges::all_of(program.terms, can_take) || !std::ranges::all_of(program.parameters, has_room)) {
        return false;
    }
    // The general solver finds its way into any domain, and searches there.
    if (program.has_guards()) {
        return is_wide_and_sparse(program) || !affords_general_solver(program);
    }
    bool is_plain = true;
    bool is_kinked = false;
    for (const Term& term : program.terms) {
        if (!term.is_constraint() && !has_one_parameter_per_row(term)) {
            is_plain = is_plain && is_convex(term.circuit);
            is_kinked = is_kinked || !is_differentiable(term.circuit);
        }
    }
    const Index searched_entries = program.observations() > 1 ? size * program.observations() : entries;
    // The general solver searches among the basins of a nonconvex loss, and from as many starts as are asked for.
    if (!is_plain || options.starts > 1 ||
        (!program.is_convex() && (is_kinked || searched_entries < suitability_settings.least_searched_entries))) {
        return is_beyond_search(program, options);
    }
    const bool is_wide = size > suitability_settings.least_parameters;
    return !is_kinked || ((is_wide || suits_interior_method(program)) && !is_narrow(program)) ||
           !affords_general_solver(program);
}

double memory_for(const Program& program) {
    const auto size = static_cast<double>(program.parameters.size());
    const double side = std::min(size, static_cast<double>(system_settings.most_heavy));
    double numbers = numbers_per_parameter * size + 2 * side * side;
    for (const Term& term : program.terms) {
        double per_row = numbers_per_form * static_cast<double>(term.forms.size()) +
                         static_cast<double>(term.columns.size() + term.basis->dense_columns().size());
        for (const Gate& gate : term.circuit) {
            per_row += gate.kink() == nullptr ? 0 : 2 * static_cast<double>(gate.arguments.size());
        }
        for (const DataColumn& column : term.basis->mixed_columns()) {
            per_row += column.dense == nullptr ? 0 : 1;
            numbers += 2 * static_cast<double>(column.sparse.rows.size());
        }
        numbers += per_row * static_cast<double>(term.rows);
    }
    return sizeof(double) * numbers;
}

Program with_dense_columns(Program program) {
    for (Term& term : program.terms) {
        if (const std::span<const DataColumn> mixed = term.basis->mixed_columns(); !mixed.empty()) {
            std::vector<Column> columns(mixed.size());
            std::ranges::transform(mixed, columns.begin(),
                                   [&](const DataColumn& column) { return column.in_full(term.rows); });
            term.basis = dense_basis(std::move(columns));
        }
    }
    return program;
}

} // namespace dcmc::runtime::linear
