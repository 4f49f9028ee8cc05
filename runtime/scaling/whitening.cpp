#include "runtime/scaling/whitening.hpp"

#include "runtime/maps/dense_map.hpp"
#include "runtime/support/triangular_factor.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

namespace dcmc::runtime {
namespace {

/// The factorisation costs rows * columns^2, and makes T dense in these coordinates.
constexpr Index most_whitened_columns = 500;
/// Below this ratio of the pivots, the Gram matrix has a condition number over 1,000, which the search's single
/// precision and the proximal terms begin to feel.
constexpr double collinear_pivot_ratio = 0.03;
/// Enough rows to show the conditioning of a Gram matrix to within a small factor.
constexpr Index sampled_rows_per_column = 50;
constexpr Index least_sampled_rows = 1000;
/// Among columns that repeat each other, this factor on the first makes the pivoting keep it.
constexpr double first_column_preference = 1.001;

/// A sample of the rows that is well conditioned shows that all of them are.
bool is_nearly_collinear(const DenseMap& map) {
    const Index step =
        max_lanes * std::max<Index>(1, map.rows() / (sampled_rows_per_column * map.columns() + least_sampled_rows));
    Matrix gram = Matrix::Zero(map.columns(), map.columns());
    for (Index first = 0; first < map.rows(); first += step) {
        gram.selfadjointView<Eigen::Lower>().rankUpdate(map.block(first).transpose());
    }
    const Eigen::LLT<Matrix> cholesky(gram);
    const auto pivots = cholesky.matrixLLT().diagonal();
    return cholesky.info() != Eigen::Success || pivots.minCoeff() < collinear_pivot_ratio * pivots.maxCoeff();
}

/// The map becomes X * inverse, and a form's coefficients become factor * beta.
struct Whitening {
    Matrix factor;
    Matrix inverse;
};

Matrix triangular_factor(const DenseMap& map) {
    TriangularFactor factor(map.columns());
    for (Index first = 0; first < map.rows(); first += max_lanes) {
        factor.add_rows(map.block(first));
    }
    return factor.finish() / std::sqrt(static_cast<double>(map.rows()));
}

Whitening whiten(DenseMap& map) {
    const Index width = map.columns();
    const Vector preference = Vector::LinSpaced(width, first_column_preference, 1);
    PivotedFactor pivoted = pivoted_factor(triangular_factor(map) * preference.asDiagonal());
    const Index rank = pivoted.rank(rank_threshold);
    pivoted.upper.bottomRightCorner(width - rank, width - rank).setIdentity();
    Eigen::PermutationMatrix<Eigen::Dynamic> permutation(width);
    std::ranges::copy(pivoted.order, permutation.indices().begin());
    const auto triangle = std::as_const(pivoted.upper).triangularView<Eigen::Upper>();
    for (Index first = 0; first < map.rows(); first += max_lanes) {
        Matrix block = map.block(first) * preference.asDiagonal();
        block = block * permutation;
        triangle.solveInPlace<Eigen::OnTheRight>(block);
        block.rightCols(width - rank).setZero();
        map.block(first) = block;
    }
    Matrix inverse = Matrix::Identity(width, width);
    triangle.solveInPlace<Eigen::OnTheRight>(inverse);
    const Matrix factor = pivoted.upper * permutation.transpose();
    inverse = permutation * inverse;
    return {factor * preference.cwiseInverse().asDiagonal(), preference.asDiagonal() * inverse};
}

/// Whether each entry of beta in a form is a multiple of a coordinate that nothing else uses.
bool is_free(const ScaledTerm& term, const FormPlace& form, const std::vector<int>& uses) {
    for (Index c = 0; c < term.maps[form.map]->columns(); ++c) {
        SparseMatrix::InnerIterator entry(term.coefficients, form.offset + c);
        if (!entry || uses[entry.col()] != 1 || ++entry) {
            return false;
        }
    }
    return true;
}

/// old phi = forward * new phi. It lists the rows that are not the identity's.
struct Change {
    std::vector<Triplet> forward;
    std::vector<Triplet> inverse;

    void add(const ScaledTerm& term, const FormPlace& form, const Whitening& whitening) {
        const auto entry = [&](Index c) { return SparseMatrix::InnerIterator(term.coefficients, form.offset + c); };
        for (Index a = 0; a < whitening.factor.rows(); ++a) {
            for (Index b = 0; b < whitening.factor.cols(); ++b) {
                const double ratio = entry(b).value() / entry(a).value();
                forward.emplace_back(entry(a).col(), entry(b).col(), ratio * whitening.inverse(a, b));
                inverse.emplace_back(entry(a).col(), entry(b).col(), ratio * whitening.factor(a, b));
            }
        }
    }

    void apply(Coordinates& coordinates) {
        const Index size = coordinates.parameter_units.size();
        std::vector<bool> changed(size);
        for (const Triplet& entry : forward) {
            changed[entry.row()] = true;
        }
        for (Index j = 0; j < size; ++j) {
            forward.emplace_back(j, j, changed[j] ? 0 : 1);
            inverse.emplace_back(j, j, changed[j] ? 0 : 1);
        }
        coordinates.to_parameters = pruned_product(coordinates.to_parameters, sparse_matrix(size, size, forward));
        coordinates.to_internal = pruned_product(sparse_matrix(size, size, inverse), coordinates.to_internal);
    }
};

/// For each coordinate, the entries of beta that depend on it, in all terms.
std::vector<int> count_uses(std::span<const ScaledTerm> terms, Index size) {
    std::vector<int> uses(size);
    for (const ScaledTerm& term : terms) {
        for (Index k = 0; k < term.coefficients.nonZeros(); ++k) {
            ++uses[term.coefficients.innerIndexPtr()[k]];
        }
    }
    return uses;
}

} // namespace

bool whiten_collinear_maps(std::span<ScaledTerm> terms, Coordinates& coordinates) {
    const std::vector<int> uses = count_uses(terms, coordinates.parameter_units.size());
    Change change;
    for (ScaledTerm& term : terms) {
        for (int m = 0; m < std::ssize(term.maps); ++m) {
            DenseMap* map = term.maps[m]->dense();
            if (map == nullptr || map->columns() > std::min(map->rows(), most_whitened_columns)) {
                continue;
            }
            std::vector<FormPlace> forms = term.forms;
            std::erase_if(forms, [&](const FormPlace& form) { return form.map != m; });
            const auto has_free_coefficients = [&](const FormPlace& form) { return is_free(term, form, uses); };
            if (std::ranges::all_of(forms, has_free_coefficients) && is_nearly_collinear(*map)) {
                const Whitening whitening = whiten(*map);
                for (const FormPlace& form : forms) {
                    change.add(term, form, whitening);
                }
            }
        }
    }
    if (!change.forward.empty()) {
        change.apply(coordinates);
    }
    return !change.forward.empty();
}

} // namespace dcmc::runtime
