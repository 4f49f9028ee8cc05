#include "runtime/frame/metric.hpp"

#include "runtime/maps/dense_map.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/triangular_factor.hpp"

#include <Eigen/Cholesky>
#include <optional>

namespace dcmc::runtime {
namespace {

/// The factorisation costs coordinates^3, and makes every form dense in them.
constexpr Index most_whitened_coordinates = 500;
/// Above this pivot, G's condition number is about 1e6 at most, which a Newton matrix can bear beside its kinks.
constexpr double least_plain_pivot = 1e-3;
/// Enough rows to show the conditioning of a Gram matrix to within a small factor.
constexpr Index sample_per_column = 10;
constexpr Index least_sample = 500;

/// Calls `visit(form, rows)` with the weighted rows of each dense form, in every `stride`-th block. It returns, for
/// each entry of beta in the other forms, its weight: their Gram matrices are diagonal.
template <typename Visit> Vector each_weighted_block(Sensitivity& sensitivity, Index stride, Visit visit) {
    const ScaledTerm& term = sensitivity.term();
    Vector diagonal = Vector::Zero(term.coefficients.rows());
    LaneScratch weights;
    Matrix rows;
    for (Index b = 0; b < block_count(term.rows()); b += stride) {
        const RowBlock block = row_block(b, term.rows());
        sensitivity.measure(block);
        for (int f = 0; f < std::ssize(term.forms); ++f) {
            sensitivity.weights_of_form(f, weights.data());
            Eigen::Map<Vector> in_rows(weights.data(), block.lanes);
            in_rows *= static_cast<double>(stride);
            if (const DenseMap* map = term.map_of(f).dense()) {
                rows = in_rows.cwiseSqrt().asDiagonal() * map->block(block.first);
                visit(f, rows);
            } else {
                term.map_of(f).add_squared_transposed(block, weights.data(), &diagonal[term.forms[f].offset]);
            }
        }
    }
    return diagonal;
}

/// The rows of a term's coefficients that belong to one form, in coordinates with these units.
Matrix coefficients_of(const ScaledTerm& term, int form, const Vector& units) {
    return Matrix(term.coefficients.middleRows(term.forms[form].offset, term.map_of(form).columns())) *
           units.asDiagonal();
}

/// Adds C^T part C to G, for the rows C of the coefficients from `offset`.
void add_congruent(const ScaledTerm& term, Index offset, const Matrix& part, Matrix& gram) {
    for (Index a = 0; a < part.rows(); ++a) {
        for (Index b = 0; b < part.cols(); ++b) {
            const double product = part(std::max(a, b), std::min(a, b));
            for (SparseMatrix::InnerIterator left(term.coefficients, offset + a); left && product != 0; ++left) {
                for (SparseMatrix::InnerIterator right(term.coefficients, offset + b); right; ++right) {
                    gram(left.col(), right.col()) += left.value() * product * right.value();
                }
            }
        }
    }
}

/// A sample of the rows that is well conditioned, against the diagonal of all, shows that all of them are.
bool is_well_conditioned(std::span<Sensitivity> terms, const Vector& units) {
    Matrix gram = Matrix::Zero(units.size(), units.size());
    for (Sensitivity& sensitivity : terms) {
        const ScaledTerm& term = sensitivity.term();
        const Index stride = term.source->is_observed() && !term.is_constraint()
                                 ? std::max<Index>(1, term.rows() / (sample_per_column * units.size() + least_sample))
                                 : 1;
        std::vector<Matrix> parts(term.forms.size());
        const Vector diagonal = each_weighted_block(sensitivity, stride, [&](int f, const Matrix& rows) {
            if (parts[f].size() == 0) {
                parts[f].setZero(rows.cols(), rows.cols());
            }
            parts[f].selfadjointView<Eigen::Lower>().rankUpdate(rows.transpose());
        });
        for (int f = 0; f < std::ssize(parts); ++f) {
            add_congruent(term, term.forms[f].offset, parts[f], gram);
        }
        for (Index place = 0; place < diagonal.size(); ++place) {
            add_congruent(term, place, Matrix::Constant(1, 1, diagonal[place]), gram);
        }
    }
    gram = units.asDiagonal() * gram * units.asDiagonal();
    // A coordinate that nothing is sensitive to is collinear with nothing.
    gram.diagonal() = (gram.diagonal().array() > 0).select(gram.diagonal(), 1.0);
    const Eigen::LLT<Matrix> cholesky(gram);
    return cholesky.info() == Eigen::Success && cholesky.matrixLLT().diagonal().minCoeff() >= least_plain_pivot;
}

/// R with R^T R = G, from all rows.
Matrix factor_of_metric(std::span<Sensitivity> terms, const Vector& units) {
    TriangularFactor whole(units.size());
    for (Sensitivity& sensitivity : terms) {
        const ScaledTerm& term = sensitivity.term();
        std::vector<std::optional<TriangularFactor>> parts(term.forms.size());
        const Vector diagonal = each_weighted_block(sensitivity, 1, [&](int f, const Matrix& rows) {
            (parts[f] ? *parts[f] : parts[f].emplace(rows.cols())).add_rows(rows);
        });
        for (int f = 0; f < std::ssize(parts); ++f) {
            const Matrix coefficients = coefficients_of(term, f, units);
            if (std::optional<TriangularFactor>& part = parts[f]) {
                whole.add_rows(part->finish() * coefficients);
            } else {
                whole.add_rows(diagonal.segment(term.forms[f].offset, coefficients.rows()).cwiseSqrt().asDiagonal() *
                               coefficients);
            }
        }
    }
    return whole.finish();
}

} // namespace

void add_metric_diagonal(Sensitivity& sensitivity, Vector& diagonal, const std::function<void(RowBlock)>& visit) {
    const ScaledTerm& term = sensitivity.term();
    Vector in_beta = Vector::Zero(term.coefficients.rows());
    LaneScratch weights;
    for (Index b = 0; b < block_count(term.rows()); ++b) {
        const RowBlock block = row_block(b, term.rows());
        sensitivity.measure(block);
        for (int f = 0; f < std::ssize(term.forms); ++f) {
            sensitivity.weights_of_form(f, weights.data());
            term.map_of(f).add_squared_transposed(block, weights.data(), in_beta.data() + term.forms[f].offset);
        }
        if (visit) {
            visit(block);
        }
    }
    for (Index place = 0; place < in_beta.size(); ++place) {
        for (SparseMatrix::InnerIterator entry(term.coefficients, place); entry; ++entry) {
            diagonal[entry.col()] += in_beta[place] * entry.value() * entry.value();
        }
    }
}

/// With G = R^T R and pivoting, the new coordinates are R times the old. Those that the others determine stay as they
/// are, for their pivots are rounding error.
MetricWhitening whiten_metric(std::span<Sensitivity> terms, const Vector& units) {
    const Index size = units.size();
    if (size < 2 || size > most_whitened_coordinates || is_well_conditioned(terms, units)) {
        return {};
    }
    Matrix factor = factor_of_metric(terms, units);
    // A unit may be shorter than G asks for. Only the angles between the coordinates are to change.
    const Vector lengths = factor.colwise().norm();
    factor *= (lengths.array() > 0).select(lengths.cwiseInverse(), 0.0).matrix().asDiagonal();
    const PivotedFactor pivoted = pivoted_factor(factor);
    const Index rank = pivoted.rank(rank_threshold);
    if (rank == 0 || !pivoted.upper.allFinite()) {
        return {};
    }
    const Index last = (lengths.array() > 0).count() - 1;
    const double least_pivot = std::abs(pivoted.upper(last, last) / pivoted.upper(0, 0));
    if (rank == pivoted.rank(least_plain_pivot)) {
        return {.least_pivot = least_pivot};
    }
    const Matrix upper = pivoted.upper.topLeftCorner(rank, rank);
    const Matrix inverse = upper.triangularView<Eigen::Upper>().solve(Matrix::Identity(rank, rank));
    std::vector<Triplet> forward_entries;
    std::vector<Triplet> inverse_entries;
    for (Index a = 0; a < size; ++a) {
        for (Index b = a; b < std::max(rank, a + 1); ++b) {
            const Index row = pivoted.order[a];
            const Index column = pivoted.order[b];
            const double ratio = a < rank ? lengths[column] / lengths[row] : 1;
            forward_entries.emplace_back(row, column, a < rank ? inverse(a, b) * ratio : 1);
            inverse_entries.emplace_back(row, column, a < rank ? upper(a, b) * ratio : 1);
        }
    }
    return MetricWhitening{sparse_matrix(size, size, forward_entries), sparse_matrix(size, size, inverse_entries),
                           std::abs(upper(rank - 1, rank - 1) / upper(0, 0)), least_pivot};
}

} // namespace dcmc::runtime
