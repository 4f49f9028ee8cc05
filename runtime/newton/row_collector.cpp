#include "runtime/newton/row_collector.hpp"

namespace dcmc::runtime {

void RowCollector::add(const RankOne& rank_one, Index first_row, int /*thread*/) {
    for (Index lane = 0; lane < rank_one.lanes; ++lane) {
        vector_.clear();
        for (Index k = 0; k < std::ssize(rank_one.forms) && rank_one.root[lane] != 0; ++k) {
            if (const double slope = rank_one.root[lane] * rank_one.slopes[k][lane]; slope != 0) {
                append_form(rank_one.forms[k], first_row + lane, slope);
            }
        }
        if (term_->origin.needs_rows && !vector_.empty()) {
            merge_repeats();
        }
        if (!vector_.empty()) {
            sink_(first_row + lane, rank_one.sign, vector_);
        }
    }
}

/// Entries that cancel must do so before they are squared.
void RowCollector::merge_repeats() {
    totals_.setZero(term_->coefficients.cols());
    for (const SparseEntry& entry : vector_) {
        totals_[entry.index] += entry.value;
    }
    vector_.clear();
    for (Index j = 0; j < totals_.size(); ++j) {
        if (totals_[j] != 0) {
            vector_.push_back({j, totals_[j]});
        }
    }
}

void RowCollector::append_form(int form, Index row, double slope) {
    term_->map_of(form).select_row(row, map_row_);
    for (const SparseEntry& x : map_row_) {
        for (SparseMatrix::InnerIterator entry(term_->coefficients, term_->forms[form].offset + x.index); entry;
             ++entry) {
            vector_.push_back({entry.col(), slope * x.value * entry.value()});
        }
    }
}

} // namespace dcmc::runtime
