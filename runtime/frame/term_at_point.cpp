#include "runtime/frame/term_at_point.hpp"

#include "runtime/scaling/forms.hpp"

#include <cmath>

namespace dcmc::runtime {

/// An intercept cancels the centres of the columns, which may be years or Unix times, so beta has extra digits.
TermAtPoint::TermAtPoint(const ScaledTerm& term, const Vector& theta, const Vector& sizes)
    : term_(&term), interpreter_(term.plan, std::min(max_lanes, term.rows())), terms_(term.plan.circuit, term.rows()),
      beta_(term.raw_coefficients.rows()), beta_terms_(Vector::Zero(beta_.size())),
      columns_(term.source->columns.size()) {
    for (Index place = 0; place < beta_.size(); ++place) {
        long double total = 0;
        for (SparseMatrix::InnerIterator entry(term.raw_coefficients, place); entry; ++entry) {
            total += static_cast<long double>(entry.value()) * theta[entry.col()];
            beta_terms_[place] += std::abs(entry.value()) * sizes[entry.col()];
        }
        beta_[place] = static_cast<double>(total);
    }
}

void TermAtPoint::load(RowBlock block, bool with_terms) {
    std::ranges::transform(term_->source->columns, columns_.begin(),
                           [&](const Column& column) { return column->data() + block.first; });
    load_forms(*term_, beta_, block, interpreter_);
    interpreter_.forward({.order = Order::Hessian}, {block.lanes, columns_});
    if (with_terms) {
        load_form_terms(*term_, beta_terms_, block, terms_, term_->plan);
        measure_terms(interpreter_, terms_);
    }
}

} // namespace dcmc::runtime
