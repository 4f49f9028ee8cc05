// The Newton system for many more parameters than rows. Short terms of rank one are summed into a sparse S, and long
// ones are the columns of U, with their signs in D. Then H = S + U D U^T, and by the Woodbury identity
//
//     H^-1 = S^-1 - S^-1 U (D + U^T S^-1 U)^-1 U^T S^-1,
//
// where the shift is a part of S. The capacitance matrix in the middle has the size of the rows.

#include "runtime/newton/newton_system.hpp"
#include "runtime/newton/row_collector.hpp"
#include "runtime/support/invariant.hpp"

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <algorithm>

namespace dcmc::runtime {
namespace {

/// A longer term would put thousands of entries into S, and fill its factor.
constexpr Index most_sparse_entries = 64;

/// The identity cancels catastrophically if S is much smaller than U U^T. A shift of this share of |U|^2 leaves about
/// five digits, which refinement doubles.
constexpr double least_relative_shift = 1e-11;

/// Sorts the terms of H into S and U.
class LowRankHessian final : public HessianCollector {
public:
    explicit LowRankHessian(const Problem& problem) : columns_(problem.size(), 0), has_column_(problem.terms.size()) {
        for (std::size_t t = 0; t < problem.terms.size(); ++t) {
            has_column_[t].resize(problem.terms[t].rows());
            const auto sink = [this, t](Index row, double sign, std::span<const SparseEntry> v) {
                add(has_column_[t][row], sign, v);
            };
            collectors_.push_back(std::make_unique<RowCollector>(problem.terms[t], sink));
        }
    }

    /// With an entry at each place of the diagonal, for the shift.
    void collect(HessianSource& source) {
        triplets_.clear();
        signs_.clear();
        for (std::vector<bool>& rows : has_column_) {
            rows.assign(rows.size(), false);
        }
        source.emit(*this);
        const Index size = columns_.rows();
        for (Index j = 0; j < size; ++j) {
            triplets_.emplace_back(j, j, 0);
        }
        sparse_.resize(size, size);
        sparse_.setFromTriplets(triplets_.begin(), triplets_.end());
    }

    /// The lower triangle of S; U; and the diagonal of D.
    [[nodiscard]] const Eigen::SparseMatrix<double>& sparse() const { return sparse_; }
    [[nodiscard]] auto columns() const { return columns_.leftCols(rank()); }
    [[nodiscard]] Eigen::Map<const Vector> signs() const { return {signs_.data(), rank()}; }
    [[nodiscard]] Index rank() const { return std::ssize(signs_); }

private:
    TermCollector& collector_of(int term) override { return *collectors_[term]; }
    void add_outer(const Vector& v) override { new_column(1) = v; }
    void add_diagonal(Index coordinate, double value) override {
        triplets_.emplace_back(coordinate, coordinate, value);
    }

    /// A negative term follows the positive terms of its row that outweigh it. If any of those went to U, it must too,
    /// or S would be indefinite.
    void add(std::vector<bool>::reference row_has_column, double sign, std::span<const SparseEntry> v) {
        if (std::ssize(v) <= most_sparse_entries && (sign > 0 || !row_has_column)) {
            each_lower_product(v, sign, [&](Index i, Index j, double value) { triplets_.emplace_back(i, j, value); });
            return;
        }
        row_has_column = true;
        auto column = new_column(sign);
        for (const SparseEntry& entry : v) {
            column[entry.index] += entry.value;
        }
    }

    Matrix::ColXpr new_column(double sign) {
        if (rank() == columns_.cols()) {
            columns_.conservativeResize(Eigen::NoChange, rank() + rank() / 2 + line_doubles); // Amortised growth.
        }
        signs_.push_back(sign);
        return columns_.col(rank() - 1).setZero();
    }

    std::vector<Triplet> triplets_;
    Eigen::SparseMatrix<double> sparse_;
    Matrix columns_;
    std::vector<double> signs_;
    /// For each term and row, whether it has put a column into U.
    std::vector<std::vector<bool>> has_column_;
    std::vector<std::unique_ptr<RowCollector>> collectors_;
};

class LowRankSystem final : public NewtonSystem {
public:
    explicit LowRankSystem(const Problem& problem) : hessian_(problem) {}

private:
    /// It always sums in double precision, for the identity cancels.
    void pull(HessianSource& source, Precision /*precision*/) override {
        is_factored_ = false;
        hessian_.collect(source);
    }

    bool set_shift(double shift) override {
        is_factored_ = hessian_.sparse().coeffs().allFinite() && hessian_.columns().allFinite() && factor_sparse(shift);
        if (is_factored_ && hessian_.rank() > 0) {
            halves_ = cholesky_.permutationP() * hessian_.columns();
            cholesky_.matrixL().solveInPlace(halves_);
            Matrix capacitance = hessian_.signs().asDiagonal();
            capacitance.selfadjointView<Eigen::Lower>().rankUpdate(halves_.transpose());
            capacitance_.compute(capacitance);
        }
        return is_factored_;
    }

    bool factor_sparse(double shift) {
        shift_ = std::max(shift, hessian_.rank() == 0 ? 0 : least_relative_shift * hessian_.columns().squaredNorm());
        return std::ranges::any_of(diagonal_jitters, [&](double jitter) {
            return cholesky_.setShift(shift_, 1 + jitter).compute(hessian_.sparse()).info() == Eigen::Success;
        });
    }

    /// With one round of iterative refinement, whatever the tolerance: it is cheap beside the factorisation.
    [[nodiscard]] Vector solve(const Vector& right, double /*tolerance*/) const override {
        DCMC_INVARIANT(is_factored_);
        const Vector x = apply_inverse(right);
        return x + apply_inverse(residual_of(x, right));
    }

    [[nodiscard]] Vector apply_inverse(const Vector& right) const {
        Vector half = cholesky_.permutationP() * right;
        cholesky_.matrixL().solveInPlace(half);
        if (hessian_.rank() > 0) {
            const Vector projected = halves_.transpose() * half;
            const Vector weights = capacitance_.solve(projected);
            half -= halves_ * weights;
        }
        cholesky_.matrixU().solveInPlace(half);
        return cholesky_.permutationPinv() * half;
    }

    [[nodiscard]] Vector residual_of(const Vector& x, const Vector& right) const {
        Vector weights = hessian_.columns().transpose() * x;
        weights.array() *= hessian_.signs().array();
        Vector residual = right - shift_ * x - hessian_.columns() * weights;
        residual -= hessian_.sparse().selfadjointView<Eigen::Lower>() * x;
        return residual;
    }

    LowRankHessian hessian_;
    double shift_ = 0;
    Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> cholesky_;
    /// L^-1 P U, for P S P^T = L L^T.
    Matrix halves_;
    Eigen::LDLT<Matrix> capacitance_;
    bool is_factored_ = false;
};

} // namespace

std::unique_ptr<NewtonSystem> low_rank_system(const Problem& problem) {
    return std::make_unique<LowRankSystem>(problem);
}

} // namespace dcmc::runtime
