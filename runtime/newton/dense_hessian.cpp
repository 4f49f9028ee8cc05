#include "runtime/newton/dense_hessian.hpp"

#include "runtime/newton/gram_collector.hpp"
#include "runtime/newton/row_collector.hpp"

namespace dcmc::runtime {

DenseHessian::DenseHessian(const Problem& problem, Matrix& scratch)
    : lower_(problem.size(), problem.size()), scratch_(&scratch) {
    for (const ScaledTerm& term : problem.terms) {
        collectors_.push_back(make_collector(term));
    }
}

void DenseHessian::collect(HessianSource& source, Precision precision) {
    precision_ = precision;
    lower_.setZero();
    source.emit(*this);
}

std::unique_ptr<TermCollector> DenseHessian::make_collector(const ScaledTerm& term) {
    if (Gram::suits(term)) {
        return std::make_unique<GramCollector>(term, precision_,
                                               [this, &term](Matrix& gram) { add_congruent(term.coefficients, gram); });
    }
    return std::make_unique<RowCollector>(term, [this](Index, double sign, std::span<const SparseEntry> v) {
        each_lower_product(v, sign, [&](Index i, Index j, double value) { lower_(i, j) += value; });
    });
}

void DenseHessian::add_outer(const Vector& v) {
    for (Index j = 0; j < v.size(); ++j) {
        lower_.col(j).tail(v.size() - j) += v[j] * v.tail(v.size() - j);
    }
}

void DenseHessian::add_congruent(const SparseMatrix& c, Matrix& gram) {
    gram.triangularView<Eigen::StrictlyUpper>() = gram.transpose();
    Matrix& half = scratch_->setZero(c.rows(), c.cols());
    for (Index b = 0; b < c.rows(); ++b) {
        for (SparseMatrix::InnerIterator entry(c, b); entry; ++entry) {
            half.col(entry.col()) += entry.value() * gram.col(b);
        }
    }
    for (Index b = 0; b < c.rows(); ++b) {
        for (SparseMatrix::InnerIterator entry(c, b); entry; ++entry) {
            const Index count = c.cols() - entry.col();
            lower_.col(entry.col()).tail(count) += entry.value() * half.row(b).tail(count).transpose();
        }
    }
}

} // namespace dcmc::runtime
