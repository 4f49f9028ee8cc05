#include "runtime/scaling/forms.hpp"

namespace dcmc::runtime {
namespace {

/// Calls `visit(first, count)` for each stretch of forms on one map. Their parts of beta follow each other.
template <typename Visit> void each_stretch(const ScaledTerm& term, Visit visit) {
    for (int first = 0, end = 1; first < std::ssize(term.forms); ++end) {
        if (end == std::ssize(term.forms) || term.forms[end].map != term.forms[first].map) {
            visit(first, end - first);
            first = end;
        }
    }
}

} // namespace

void load_forms(const ScaledTerm& term, const Vector& beta, RowBlock block, BlockInterpreter& interpreter) {
    each_stretch(term, [&](int first, int count) {
        const LinearMap& map = term.map_of(first);
        map.apply(block, count, {beta.data() + term.forms[first].offset, map.columns()},
                  interpreter.forms().from(first));
    });
}

void load_form_terms(const ScaledTerm& term, const Vector& beta, RowBlock block, GateArrays& terms,
                     const DerivativePlan& plan) {
    for (int f = 0; f < std::ssize(term.forms); ++f) {
        term.map_of(f).apply_absolute(block, beta.data() + term.forms[f].offset, terms[plan.form_gate[f]]);
    }
}

void add_form_gradients(const ScaledTerm& term, const BlockInterpreter& interpreter, RowBlock block, Vector& gradient) {
    each_stretch(term, [&](int first, int count) {
        const LinearMap& map = term.map_of(first);
        map.add_transposed(block, count, interpreter.form_adjoints().from(first),
                           {gradient.data() + term.forms[first].offset, map.columns()});
    });
}

} // namespace dcmc::runtime
