#include "runtime/newton/newton_system.hpp"

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>

namespace dcmc::runtime {
namespace {

using Entry = SparseEntry;

/// The vector in phi of one lane's rank-one term. Indices may repeat.
void gather(const ScaledTerm& stage, const RankOne& term, Index lane, Index row, std::vector<Entry>& entries) {
    entries.clear();
    std::vector<Entry> in_map;
    for (Index k = 0; k < std::ssize(term.forms) && term.root[lane] != 0; ++k) {
        const double v = term.root[lane] * term.slopes[k][lane];
        if (v == 0) {
            continue;
        }
        stage.map_of(term.forms[k]).select_row(row, in_map);
        for (const auto& [column, x] : in_map) {
            for (SparseMatrix::InnerIterator entry(stage.coefficients, stage.forms[term.forms[k]].offset + column);
                 entry; ++entry) {
                entries.push_back({entry.col(), v * x * entry.value()});
            }
        }
    }
}

/// Calls `add(i, j, value)` on the lower triangle of sign * v v^T.
template <typename Add> void each_product(const std::vector<Entry>& v, double sign, Add add) {
    for (const Entry& column : v) {
        for (const Entry& row : v) {
            if (row.index >= column.index) {
                add(row.index, column.index, sign * row.value * column.value);
            }
        }
    }
}

/// Tries `factor(relative)`, which raises the diagonal by that fraction, with growing fractions.
template <typename Factor> bool with_growing_jitter(Factor factor) {
    return std::ranges::any_of(std::array{1e-15, 1e-13, 1e-11, 1e-8, 1e-5, 1e-2}, factor);
}

class DenseMatrix final : public NewtonSystem {
public:
    explicit DenseMatrix(Index size) : lower_(size, size) {}

private:
    [[nodiscard]] bool takes_gram() const override { return true; }
    void clear() override { lower_.setZero(); }

    void add_gram(const ScaledTerm& stage, Matrix& hessian) override {
        const SparseMatrix& c = stage.coefficients;
        hessian.triangularView<Eigen::StrictlyUpper>() = hessian.transpose();
        half_.setZero(c.rows(), c.cols());
        for (Index b = 0; b < c.rows(); ++b) {
            for (SparseMatrix::InnerIterator entry(c, b); entry; ++entry) {
                half_.col(entry.col()) += entry.value() * hessian.col(b);
            }
        }
        for (Index b = 0; b < c.rows(); ++b) {
            for (SparseMatrix::InnerIterator entry(c, b); entry; ++entry) {
                const Index count = c.cols() - entry.col();
                lower_.col(entry.col()).tail(count) += entry.value() * half_.row(b).tail(count).transpose();
            }
        }
    }

    void add_rows(const ScaledTerm& stage, const RankOne& term, Index first_row) override {
        for (Index lane = 0; lane < term.lanes; ++lane) {
            gather(stage, term, lane, first_row + lane, entries_);
            each_product(entries_, term.sign, [&](Index i, Index j, double value) { lower_(i, j) += value; });
        }
    }

    void add_outer(const Vector& v) override {
        for (Index j = 0; j < v.size(); ++j) {
            lower_.col(j).tail(v.size() - j) += v[j] * v.tail(v.size() - j);
        }
    }

    bool factor(double shift) override {
        return lower_.diagonal().allFinite() && with_growing_jitter([&](double jitter) {
                   half_ = lower_;
                   half_.diagonal().array() += shift + jitter * lower_.diagonal().array().abs();
                   return cholesky_.compute(half_).info() == Eigen::Success;
               });
    }

    [[nodiscard]] Vector solve(const Vector& right) const override { return cholesky_.solve(right); }

    Matrix lower_;
    Matrix half_;
    Eigen::LLT<Matrix> cholesky_;
    std::vector<Entry> entries_;
};

/// S + U D U^T with a sparse S and signs D. Its inverse is S^-1 - S^-1 U (D + U^T S^-1 U)^-1 U^T S^-1.
class LowRankMatrix final : public NewtonSystem {
public:
    explicit LowRankMatrix(Index size) : size_(size), columns_(size, 0) {}

private:
    using ColumnSparse = Eigen::SparseMatrix<double>;

    /// A term with more entries is kept as a column of U.
    static constexpr Index sparse_limit = 64;

    [[nodiscard]] bool takes_gram() const override { return false; }

    void clear() override {
        triplets_.clear();
        signs_.clear();
    }

    void add_gram(const ScaledTerm& /*stage*/, Matrix& /*hessian*/) override {
        throw std::logic_error("a low-rank Newton matrix takes its terms row by row");
    }

    Matrix::ColXpr new_column(double sign) {
        if (std::ssize(signs_) == columns_.cols()) {
            columns_.conservativeResize(size_, columns_.cols() * 3 / 2 + 8);
        }
        signs_.push_back(sign);
        return columns_.col(std::ssize(signs_) - 1).setZero();
    }

    void add_rows(const ScaledTerm& stage, const RankOne& term, Index first_row) override {
        for (Index lane = 0; lane < term.lanes; ++lane) {
            gather(stage, term, lane, first_row + lane, entries_);
            if (std::ssize(entries_) <= sparse_limit && (term.sign > 0 || !stage.source->is_observed())) {
                each_product(entries_, term.sign, [&](Index i, Index j, double v) { triplets_.emplace_back(i, j, v); });
            } else if (!entries_.empty()) {
                auto column = new_column(term.sign);
                for (const Entry& entry : entries_) {
                    column[entry.index] += entry.value;
                }
            }
        }
    }

    void add_outer(const Vector& v) override { new_column(1) = v; }

    [[nodiscard]] auto low_rank() const { return columns_.leftCols(std::ssize(signs_)); }

    bool factor(double shift) override {
        for (Index j = 0; j < size_; ++j) {
            triplets_.emplace_back(j, j, 0);
        }
        sparse_.resize(size_, size_);
        sparse_.setFromTriplets(triplets_.begin(), triplets_.end());
        if (!sparse_.coeffs().allFinite() || !low_rank().allFinite()) {
            return false;
        }
        // The identity cancels catastrophically if S is much smaller than U U^T.
        shift_ = std::max(shift, signs_.empty() ? 0 : 1e-11 * low_rank().squaredNorm());
        if (!with_growing_jitter([&](double jitter) {
                return cholesky_.setShift(shift_, 1 + jitter).compute(sparse_).info() == Eigen::Success;
            })) {
            return false;
        }
        halves_ = cholesky_.permutationP() * low_rank();
        cholesky_.matrixL().solveInPlace(halves_);
        Matrix capacitance = Eigen::Map<const Vector>(signs_.data(), std::ssize(signs_)).asDiagonal();
        if (!signs_.empty()) {
            capacitance.selfadjointView<Eigen::Lower>().rankUpdate(halves_.transpose());
            capacitance_.compute(capacitance);
        }
        return true;
    }

    [[nodiscard]] Vector solve_once(const Vector& right) const {
        Vector half = cholesky_.permutationP() * right;
        cholesky_.matrixL().solveInPlace(half);
        if (!signs_.empty()) {
            const Vector projected = halves_.transpose() * half;
            const Vector weights = capacitance_.solve(projected);
            half -= halves_ * weights;
        }
        cholesky_.matrixU().solveInPlace(half);
        return cholesky_.permutationPinv() * half;
    }

    /// With one round of iterative refinement.
    [[nodiscard]] Vector solve(const Vector& right) const override {
        const Vector x = solve_once(right);
        Vector weights = low_rank().transpose() * x;
        weights.array() *= Eigen::Map<const Eigen::ArrayXd>(signs_.data(), weights.size());
        Vector residual = right - shift_ * x - low_rank() * weights;
        residual -= sparse_.selfadjointView<Eigen::Lower>() * x;
        return x + solve_once(residual);
    }

    Index size_;
    std::vector<Triplet> triplets_;
    Matrix columns_;
    std::vector<double> signs_;
    std::vector<Entry> entries_;
    double shift_ = 0;
    ColumnSparse sparse_;
    Eigen::SimplicialLLT<ColumnSparse> cholesky_;
    /// L^-1 P U, for P S P^T = L L^T.
    Matrix halves_;
    Eigen::LDLT<Matrix> capacitance_;
};

} // namespace

std::unique_ptr<NewtonSystem> NewtonSystem::for_problem(const Problem& problem) {
    if (is_low_rank(problem.size(), problem.program->observations())) {
        return std::make_unique<LowRankMatrix>(problem.size());
    }
    return std::make_unique<DenseMatrix>(problem.size());
}

} // namespace dcmc::runtime
