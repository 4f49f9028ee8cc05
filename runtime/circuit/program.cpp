#include "runtime/circuit/program.hpp"

#include "runtime/support/invariant.hpp"

#include <algorithm>

namespace dcmc::runtime {
namespace {

void check_circuit(const Term& term) {
    DCMC_INVARIANT(!term.circuit.empty());
    for (int id = 0; id < std::ssize(term.circuit); ++id) {
        const Gate& gate = term.circuit[id];
        each_operand(gate, [&](int operand) { DCMC_INVARIANT(0 <= operand && operand < id); });
        DCMC_INVARIANT(gate.op != Op::Column || gate.input < std::ssize(term.columns));
        DCMC_INVARIANT(gate.op != Op::Form || gate.input < std::ssize(term.forms));
    }
}

void check_forms(const Term& term, Index parameters) {
    DCMC_INVARIANT(term.basis != nullptr);
    const Index columns = term.basis->columns();
    for (const Form& form : term.forms) {
        DCMC_INVARIANT(std::ranges::is_sorted(form, {}, &FormEntry::column));
        for (const FormEntry& entry : form) {
            DCMC_INVARIANT(entry.column < columns && 0 <= entry.parameter && entry.parameter < parameters);
        }
    }
}

} // namespace

void Term::keep_rows(std::span<const Index> kept) {
    for (Column& column : columns) {
        column = select_rows(column, kept);
    }
    weights = select_rows(weights, kept);
    basis = basis->select_rows(kept);
    rows = std::ssize(kept);
}

bool Term::is_other_than_bounds() const {
    return is_constraint() && (is_observed() || !circuit.back().is_affine() || forms.size() != 1 ||
                               std::ranges::adjacent_find(forms[0], {}, &FormEntry::column) != forms[0].end());
}

bool Term::is_convex() const {
    return circuit.back().is_affine() || (role != Role::Equality && circuit.back().curvature == Curvature::Convex);
}

bool Program::is_convex() const {
    return trimmed_share == 0 && std::ranges::all_of(terms, &Term::is_convex);
}

bool Program::has_convex_constraints() const {
    return std::ranges::all_of(terms, [](const Term& term) { return !term.is_constraint() || term.is_convex(); });
}

bool Program::has_guards() const {
    return std::ranges::any_of(terms,
                               [](const Term& term) { return std::ranges::any_of(term.circuit, &Gate::is_guarded); });
}

bool Program::has_convex_loss() const {
    return std::ranges::all_of(terms, [](const Term& term) {
        return !term.is_observed() || term.circuit.back().curvature == Curvature::Convex;
    });
}

int Program::loss() const {
    const auto found =
        std::ranges::find_if(terms, [](const Term& term) { return term.is_observed() && !term.is_constraint(); });
    return found == terms.end() ? none : static_cast<int>(found - terms.begin());
}

Index Program::observations() const {
    const auto term = std::ranges::find_if(terms, &Term::is_observed);
    return term == terms.end() ? 0 : term->rows;
}

void Program::check_invariants() const {
    const Index data_rows = observations();
    for (const Term& term : terms) {
        DCMC_INVARIANT(term.rows > 0 && std::ssize(*term.weights) == term.rows);
        DCMC_INVARIANT(term.is_observed() ? term.rows == data_rows : !term.averaged);
        for (const Column& column : term.columns) {
            DCMC_INVARIANT(std::ssize(*column) == term.rows);
        }
        check_circuit(term);
        check_forms(term, std::ssize(parameters));
    }
}

bool is_on_landmark(const Parameter& parameter, double value) {
    return value == parameter.bounds.low || value == parameter.bounds.high ||
           std::ranges::count(parameter.kinks, value) > 0;
}

const Atom& indicator_of(Role role) {
    DCMC_INVARIANT(role != Role::Objective);
    return role == Role::Equality ? atoms::zero() : atoms::nonpositive();
}

} // namespace dcmc::runtime
