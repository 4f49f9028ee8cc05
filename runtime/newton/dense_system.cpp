// The Newton system as a dense matrix, solved by its Cholesky factor.

#include "runtime/newton/gram_collector.hpp"
#include "runtime/newton/newton_system.hpp"
#include "runtime/newton/row_collector.hpp"
#include "runtime/support/invariant.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace dcmc::runtime {
namespace {

/// Sums the lower triangle of H.
class DenseHessian final : public HessianCollector {
public:
    /// It overwrites `scratch` while it collects.
    DenseHessian(const Problem& problem, Matrix& scratch) : lower_(problem.size(), problem.size()), scratch_(&scratch) {
        for (const ScaledTerm& term : problem.terms) {
            collectors_.push_back(make_collector(term));
        }
    }

    void collect(HessianSource& source, Precision precision) {
        precision_ = precision;
        lower_.setZero();
        source.emit(*this);
    }

    [[nodiscard]] const Matrix& lower() const { return lower_; }

private:
    std::unique_ptr<TermCollector> make_collector(const ScaledTerm& term) {
        if (Gram::suits(term)) {
            return std::make_unique<GramCollector>(
                term, precision_, [this, &term](Matrix& gram) { add_congruent(term.coefficients, gram); });
        }
        return std::make_unique<RowCollector>(term, [this](Index, double sign, std::span<const SparseEntry> v) {
            each_lower_product(v, sign, [&](Index i, Index j, double value) { lower_(i, j) += value; });
        });
    }

    TermCollector& collector_of(int term) override { return *collectors_[term]; }

    void add_outer(const Vector& v) override {
        for (Index j = 0; j < v.size(); ++j) {
            lower_.col(j).tail(v.size() - j) += v[j] * v.tail(v.size() - j);
        }
    }

    void add_diagonal(Index coordinate, double value) override { lower_(coordinate, coordinate) += value; }

    /// Adds C^T (G C), from the lower triangle of G.
    void add_congruent(const SparseMatrix& c, Matrix& gram) {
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

    Matrix lower_;
    Matrix* scratch_;
    Precision precision_ = Precision::Double;
    std::vector<std::unique_ptr<TermCollector>> collectors_;
};

class DenseSystem final : public NewtonSystem {
public:
    explicit DenseSystem(const Problem& problem) : hessian_(problem, scratch_) {}

private:
    void pull(HessianSource& source, Precision precision) override {
        is_factored_ = false;
        hessian_.collect(source, precision);
    }

    bool set_shift(double shift) override {
        const Matrix& lower = hessian_.lower();
        const auto factor = [&](double jitter) {
            scratch_ = lower;
            scratch_.diagonal().array() += shift + jitter * lower.diagonal().array().abs();
            return cholesky_.compute(scratch_).info() == Eigen::Success;
        };
        return is_factored_ = lower.diagonal().allFinite() && std::ranges::any_of(diagonal_jitters, factor);
    }

    /// Cholesky's method is backward stable, so no tolerance asks for more than it gives.
    [[nodiscard]] Vector solve(const Vector& right, double /*tolerance*/) const override {
        DCMC_INVARIANT(is_factored_);
        return cholesky_.solve(right);
    }

    Matrix scratch_;
    DenseHessian hessian_;
    Eigen::LLT<Matrix> cholesky_;
    bool is_factored_ = false;
};

} // namespace

std::unique_ptr<NewtonSystem> dense_system(const Problem& problem) {
    return std::make_unique<DenseSystem>(problem);
}

} // namespace dcmc::runtime
