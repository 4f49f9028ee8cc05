#include "runtime/scaling/whitening.hpp"

#include "runtime/support/lanes.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <utility>

namespace dcmc::runtime {
namespace {

/// A sample of the rows that is well conditioned shows that all of them are.
bool is_nearly_collinear(const Design& design, Index rows) {
    const Index step = max_lanes * std::max<Index>(1, rows / (50 * design.columns() + 1000));
    Matrix gram = Matrix::Zero(design.columns(), design.columns());
    for (Index first = 0; first < rows; first += step) {
        gram.selfadjointView<Eigen::Lower>().rankUpdate(design.block(first).transpose());
    }
    const Eigen::LLT<Matrix> cholesky(gram);
    const auto pivots = cholesky.matrixLLT().diagonal();
    return cholesky.info() != Eigen::Success || pivots.minCoeff() < 0.03 * pivots.maxCoeff();
}

/// The design becomes X * inverse, and a form's coefficients become factor * beta.
struct Whitening {
    Matrix factor;
    Matrix inverse;
};

/// The triangular factor of the design, found a few blocks at a time.
Matrix triangular_factor(const Design& design, Index rows) {
    const Index width = design.columns();
    Matrix stack = Matrix::Zero(width + std::max(8 * max_lanes, 2 * width), width);
    Index filled = width;
    for (Index first = 0; first < rows; first += max_lanes) {
        const auto block = design.block(first);
        stack.middleRows(filled, block.rows()) = block;
        filled += block.rows();
        if (filled + max_lanes > stack.rows() || first + max_lanes >= rows) {
            const Eigen::ColPivHouseholderQR<Matrix> qr(stack.topRows(filled));
            const Matrix upper = qr.matrixR().topRows(width).triangularView<Eigen::Upper>();
            stack.topRows(width) = upper * qr.colsPermutation().transpose();
            filled = width;
        }
    }
    return stack.topRows(width) / std::sqrt(static_cast<double>(rows));
}

Whitening whiten(Design& design, Index rows) {
    const Index width = design.columns();
    // Among columns that repeat each other, a slight preference makes the first one stay.
    const Vector preference = Vector::LinSpaced(width, 1.001, 1);
    Eigen::ColPivHouseholderQR<Matrix> qr(triangular_factor(design, rows) * preference.asDiagonal());
    const Index rank = qr.setThreshold(1e-12).rank();
    Matrix upper = qr.matrixR().triangularView<Eigen::Upper>();
    upper.bottomRightCorner(width - rank, width - rank).setIdentity();
    const auto triangle = std::as_const(upper).triangularView<Eigen::Upper>();
    for (Index first = 0; first < rows; first += max_lanes) {
        Matrix block = design.block(first) * preference.asDiagonal();
        block = block * qr.colsPermutation();
        triangle.solveInPlace<Eigen::OnTheRight>(block);
        block.rightCols(width - rank).setZero();
        design.block(first) = block;
    }
    Matrix inverse = Matrix::Identity(width, width);
    triangle.solveInPlace<Eigen::OnTheRight>(inverse);
    const Matrix factor = upper * qr.colsPermutation().transpose();
    inverse = qr.colsPermutation() * inverse;
    return {factor * preference.cwiseInverse().asDiagonal(), preference.asDiagonal() * inverse};
}

/// Whether each entry of beta in a form is a multiple of a coordinate that nothing else uses.
bool is_free(const ScaledTerm& stage, const FormPlace& form, const std::vector<int>& uses) {
    for (Index c = 0; c < stage.designs[form.design].columns(); ++c) {
        SparseMatrix::InnerIterator entry(stage.coefficients, form.offset + c);
        if (!entry || uses[entry.col()] != 1 || ++entry) {
            return false;
        }
    }
    return true;
}

/// old phi = forward * new phi, as differences from the identity.
struct Change {
    std::vector<Triplet> forward;
    std::vector<Triplet> inverse;

    void add(const ScaledTerm& stage, const FormPlace& form, const Whitening& whitening) {
        const auto entry = [&](Index c) { return SparseMatrix::InnerIterator(stage.coefficients, form.offset + c); };
        for (Index a = 0; a < whitening.factor.rows(); ++a) {
            for (Index b = 0; b < whitening.factor.cols(); ++b) {
                const double ratio = entry(b).value() / entry(a).value();
                forward.emplace_back(entry(a).col(), entry(b).col(), ratio * whitening.inverse(a, b));
                inverse.emplace_back(entry(a).col(), entry(b).col(), ratio * whitening.factor(a, b));
            }
        }
    }

    void apply(Problem& problem) {
        std::vector<bool> changed(problem.size());
        for (const Triplet& entry : forward) {
            changed[entry.row()] = true;
        }
        for (Index j = 0; j < problem.size(); ++j) {
            forward.emplace_back(j, j, changed[j] ? 0 : 1);
            inverse.emplace_back(j, j, changed[j] ? 0 : 1);
        }
        const Index size = problem.size();
        problem.to_parameters = pruned_product(problem.to_parameters, sparse_matrix(size, size, forward));
        problem.to_internal = pruned_product(sparse_matrix(size, size, inverse), problem.to_internal);
    }
};

} // namespace

void whiten_collinear_designs(Problem& problem) {
    std::vector<int> uses(problem.size());
    for (const ScaledTerm& stage : problem.terms) {
        for (Index k = 0; k < stage.coefficients.nonZeros(); ++k) {
            ++uses[stage.coefficients.innerIndexPtr()[k]];
        }
    }
    Change change;
    for (ScaledTerm& stage : problem.terms) {
        for (int d = 0; d < std::ssize(stage.designs); ++d) {
            Design& design = stage.designs[d];
            std::vector<FormPlace> forms = stage.forms;
            std::erase_if(forms, [&](const FormPlace& form) { return form.design != d; });
            if (design.is_constant() || design.columns() > std::min<Index>(stage.rows(), 500) ||
                !std::ranges::all_of(forms, [&](const FormPlace& form) { return is_free(stage, form, uses); }) ||
                !is_nearly_collinear(design, stage.rows())) {
                continue;
            }
            const Whitening whitening = whiten(design, stage.rows());
            for (const FormPlace& form : forms) {
                change.add(stage, form, whitening);
            }
        }
    }
    if (!change.forward.empty()) {
        change.apply(problem);
    }
}

} // namespace dcmc::runtime
