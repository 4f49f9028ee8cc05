#include "runtime/design/bordered_factor.hpp"

#include "runtime/support/interval.hpp"

#include <Eigen/Cholesky>
#include <Eigen/OrderingMethods>
#include <Eigen/SparseCholesky>
#include <array>

#include <utility>

namespace dcmc::runtime::linear {
namespace {

using ByColumns = Eigen::SparseMatrix<double>;
using Ordering = Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int>;

/// The diagonal is raised by these shares in turn. The first is above the rounding of a Gram matrix, so that columns
/// which repeat each other mostly pass at once. The last few serve a matrix from which entries were left out.
constexpr std::array raising_shares{1e-14, 1e-12, 1e-9, 1e-5, 1e-2, 1.0, 1e2};

/// A parameter without curvature stays where it is.
constexpr double curvature_of_idle = 1e300;

double raised(double diagonal, double share) {
    return diagonal > 0 ? diagonal * (1 + share) : curvature_of_idle;
}

/// The upper triangle of S, with its rows and columns moved by the ordering.
ByColumns sparse_block(const Assembly& assembly, const Ordering& ordering, double share) {
    const Index size = assembly.diagonal.size();
    std::vector<Eigen::Triplet<double>> entries;
    entries.reserve(size + assembly.sparse.size());
    for (Index j = 0; j < size; ++j) {
        entries.emplace_back(ordering.indices()[j], ordering.indices()[j], raised(assembly.diagonal[j], share));
    }
    for (const Eigen::Triplet<double>& entry : assembly.sparse) {
        const auto [low, high] = std::minmax(ordering.indices()[entry.row()], ordering.indices()[entry.col()]);
        entries.emplace_back(low, high, entry.value());
    }
    ByColumns block(size, size);
    block.setFromTriplets(entries.begin(), entries.end());
    return block;
}

/// The sum of the squares of the factor's column counts, by a walk up the elimination tree (Liu 1986).
double elimination_work(const ByColumns& upper, double most_entries) {
    std::vector<int> parents(upper.cols(), none);
    std::vector<int> visited(upper.cols(), none);
    Vector counts = Vector::Ones(upper.cols());
    double entries = 0;
    for (int j = 0; j < upper.cols(); ++j) {
        visited[j] = j;
        for (ByColumns::InnerIterator entry(upper, j); entry; ++entry) {
            for (int i = entry.index(); visited[i] != j; i = parents[i]) {
                parents[i] = parents[i] == none ? j : parents[i];
                visited[i] = j;
                ++counts[i];
                ++entries;
            }
        }
        if (entries > most_entries) {
            return infinity;
        }
    }
    return counts.squaredNorm() / 2;
}

} // namespace

struct BorderedFactor::Parts {
    Ordering ordering;
    Eigen::SimplicialLLT<ByColumns, Eigen::Upper, Eigen::NaturalOrdering<int>> sparse;
    bool is_analysed = false;
    /// 1 / sqrt(S) if S is diagonal, and otherwise empty.
    Vector inverse_roots;
    /// L_S^-1 B, and the factor of the Schur complement.
    Matrix border;
    Matrix dense;
    double least_pivot_share = 1;

    [[nodiscard]] bool is_diagonal() const { return inverse_roots.size() == border.rows(); }

    bool factorise_sparse(const Assembly& assembly, double share) {
        if (assembly.sparse.empty()) {
            inverse_roots = assembly.diagonal.unaryExpr([=](double entry) { return raised(entry, share); });
            inverse_roots = inverse_roots.cwiseSqrt().cwiseInverse();
            border = inverse_roots.asDiagonal() * assembly.border;
            return true;
        }
        inverse_roots.resize(0);
        const ByColumns block = sparse_block(assembly, ordering, share);
        if (!std::exchange(is_analysed, true)) {
            sparse.analyzePattern(block);
        }
        sparse.factorize(block);
        if (sparse.info() != Eigen::Success) {
            return false;
        }
        border = ordering * assembly.border;
        sparse.matrixL().solveInPlace(border);
        const Vector pivots = sparse.matrixL().nestedExpression().diagonal().cwiseAbs2();
        least_pivot_share = pivots.cwiseQuotient(Vector(block.diagonal())).minCoeff();
        return true;
    }

    bool factorise_dense(const Assembly& assembly, double share) {
        dense = assembly.dense.transpose();
        const Vector diagonal = dense.diagonal().unaryExpr([=](double entry) { return raised(entry, share); });
        dense.diagonal() = diagonal;
        if (border.size() > 0) {
            add_outer_products(border.transpose(), -1, dense);
        }
        if (!factorise_in_place(dense)) {
            return false;
        }
        for (Index j = 0; j < diagonal.size(); ++j) {
            least_pivot_share = std::min(least_pivot_share, dense(j, j) * dense(j, j) / diagonal[j]);
        }
        return true;
    }
};

BorderedFactor::BorderedFactor() : parts_(std::make_unique<Parts>()) {}
BorderedFactor::~BorderedFactor() = default;

double BorderedFactor::analyse(const Assembly& assembly, double most_entries) {
    parts_->is_analysed = false;
    if (assembly.sparse.empty()) {
        return 0;
    }
    Ordering& ordering = parts_->ordering;
    ordering.setIdentity(assembly.diagonal.size());
    Ordering inverse;
    Eigen::AMDOrdering<int>()(sparse_block(assembly, ordering, 0), inverse);
    ordering = inverse.inverse();
    return elimination_work(sparse_block(assembly, ordering, 0), most_entries);
}

void BorderedFactor::keep_order(const Assembly& assembly) {
    parts_->is_analysed = false;
    parts_->ordering.setIdentity(assembly.diagonal.size());
}

bool BorderedFactor::factorise(const Assembly& assembly) {
    return std::ranges::any_of(raising_shares, [&](double share) {
        parts_->least_pivot_share = 1;
        return parts_->factorise_sparse(assembly, share) && parts_->factorise_dense(assembly, share);
    });
}

void BorderedFactor::solve(Vector& vector) const {
    const Parts& parts = *parts_;
    auto head = vector.head(parts.dense.rows());
    Vector tail = vector.tail(parts.border.rows());
    if (parts.is_diagonal()) {
        tail.array() *= parts.inverse_roots.array();
    } else {
        tail = parts.ordering * tail;
        parts.sparse.matrixL().solveInPlace(tail);
    }
    if (parts.border.size() > 0) {
        head.noalias() -= parts.border.transpose() * tail;
    }
    solve_lower(parts.dense, head);
    solve_lower_transposed(parts.dense, head);
    if (parts.border.size() > 0) {
        tail.noalias() -= parts.border * head;
    }
    if (parts.is_diagonal()) {
        vector.tail(tail.size()) = tail.cwiseProduct(parts.inverse_roots);
    } else {
        parts.sparse.matrixU().solveInPlace(tail);
        vector.tail(tail.size()) = parts.ordering.inverse() * tail;
    }
}

double BorderedFactor::least_pivot_share() const {
    return parts_->least_pivot_share;
}

bool factorise_in_place(Eigen::Ref<Matrix> matrix) {
    return matrix.size() == 0 ||
           (Eigen::LLT<Eigen::Ref<Matrix>>(matrix).info() == Eigen::Success && matrix.diagonal().allFinite());
}

void add_outer_products(const Matrix& columns, double scale, Matrix& lower) {
    lower.selfadjointView<Eigen::Lower>().rankUpdate(columns, scale);
}

void solve_lower(const Eigen::Ref<const Matrix>& lower, Eigen::Ref<Matrix> columns) {
    if (columns.size() > 0 && columns.cols() == 1) {
        lower.triangularView<Eigen::Lower>().solveInPlace(columns.col(0));
    } else if (columns.size() > 0) {
        lower.triangularView<Eigen::Lower>().solveInPlace(columns);
    }
}

void solve_lower_transposed(const Eigen::Ref<const Matrix>& lower, Eigen::Ref<Matrix> columns) {
    if (columns.size() > 0 && columns.cols() == 1) {
        lower.triangularView<Eigen::Lower>().transpose().solveInPlace(columns.col(0));
    } else if (columns.size() > 0) {
        lower.triangularView<Eigen::Lower>().transpose().solveInPlace(columns);
    }
}

} // namespace dcmc::runtime::linear
