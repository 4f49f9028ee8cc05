#include "runtime/referee/raw_term.hpp"

#include "runtime/support/lanes.hpp"
#include "runtime/support/rounding.hpp"

#include <cmath>

namespace dcmc::runtime {

RawTerm::RawTerm(const Term& term)
    : term_(&term), plan_(first_order_plan(term.circuit)), at_(plan_, std::min(max_lanes, term.rows)),
      moved_(plan_, std::min(max_lanes, term.rows), true), terms_(plan_.circuit, term.rows),
      columns_(term.columns.size()) {}

void RawTerm::select(RowBlock block) {
    block_ = block;
    std::ranges::transform(term_->columns, columns_.begin(), [&](const Column& c) { return c->data() + block.first; });
}

const double* RawTerm::evaluate(RowBlock block, std::span<const double> theta) {
    select(block);
    for (int f = 0; f < std::ssize(term_->forms); ++f) {
        term_->basis->apply(term_->forms[f], theta, block, at_.forms()[f]);
    }
    forward();
    return at_.output();
}

const double* RawTerm::terms(std::span<const double> sizes) {
    for (int f = 0; f < std::ssize(term_->forms); ++f) {
        term_->basis->apply_absolute(term_->forms[f], sizes, block_, terms_[plan_.form_gate[f]]);
    }
    measure_terms(at_, terms_);
    return terms_[std::ssize(plan_.circuit) - 1];
}

RawTerm::Lanes RawTerm::change(std::span<const double> step) {
    for (int f = 0; f < std::ssize(term_->forms); ++f) {
        double* moved = moved_.forms()[f];
        term_->basis->apply(term_->forms[f], step, block_, moved);
        each_lane(block_.lanes, [=, own = terms_[plan_.form_gate[f]]](Index i) { own[i] = std::abs(moved[i]); });
    }
    moved_.forward_from(at_, {}, {block_.lanes, columns_});
    measure_terms_of_changes(moved_, terms_);
    return {moved_.output_change(), terms_[std::ssize(plan_.circuit) - 1]};
}

void RawTerm::add_slopes(const double* weights, std::span<Slope> slopes) {
    at_.backward(weights);
    for (int f = 0; f < std::ssize(term_->forms); ++f) {
        term_->basis->add_slopes(term_->forms[f], block_, at_.form_adjoints()[f], slopes);
    }
}

RawTerm::Lanes RawTerm::follow_ray(RowBlock block, std::span<const double> theta, std::span<const double> ray,
                                   double length, Holding& holding) {
    select(block);
    LaneScratch slope;
    LaneScratch gross;
    for (int f = 0; f < std::ssize(term_->forms); ++f) {
        double* value = at_.forms()[f];
        double* own = terms_[plan_.form_gate[f]];
        term_->basis->apply(term_->forms[f], theta, block, value);
        term_->basis->apply_absolute(term_->forms[f], theta, block, own);
        term_->basis->apply(term_->forms[f], ray, block, slope.data());
        term_->basis->apply_absolute(term_->forms[f], ray, block, gross.data());
        for (Index i = 0; i < block.lanes; ++i) {
            const double share = slope[i] == 0 ? 0 : std::abs(slope[i]) / gross[i];
            const double moved = share > holding.allowed ? length * slope[i] : 0;
            holding.found = share > holding.allowed ? holding.found : std::max(holding.found, share);
            value[i] += moved;
            own[i] += std::abs(moved);
        }
    }
    forward();
    measure_terms(at_, terms_);
    return {at_.output(), terms_[std::ssize(plan_.circuit) - 1]};
}

} // namespace dcmc::runtime
