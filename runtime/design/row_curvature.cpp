#include "runtime/design/row_curvature.hpp"

#include "runtime/support/lanes.hpp"

#include <numeric>

namespace dcmc::runtime::linear {

void RowCurvature::reset(Index rows, Index forms) {
    diagonal_.setZero(rows, forms);
    whole_.used = 0;
    for (Coupling& coupling : couplings_) {
        coupling.vectors.setZero();
    }
}

Matrix& RowCurvature::vectors_for(Emitter& emitter, double sign, std::span<const int> forms) {
    if (emitter.used == emitter.couplings.size()) {
        emitter.couplings.push_back(static_cast<int>(couplings_.size()));
        couplings_.push_back({sign, {forms.begin(), forms.end()}, Matrix::Zero(diagonal_.rows(), std::ssize(forms))});
    }
    return couplings_[emitter.couplings[emitter.used++]].vectors;
}

void RowCurvature::add_rank_one(const Eigen::ArrayXd& weights, const Matrix& vectors) {
    if (vectors.cols() == 1) {
        diagonal_.col(0).array() += weights * vectors.col(0).array().square();
        return;
    }
    std::vector<int> forms(vectors.cols());
    std::iota(forms.begin(), forms.end(), 0);
    vectors_for(whole_, 1, forms) = weights.sqrt().matrix().asDiagonal() * vectors;
}

void RowCurvature::add_block(BlockInterpreter& interpreter, Index first) {
    for (auto& [key, emitter] : emitters_) {
        emitter.used = 0;
    }
    interpreter.emit_curvature([&](const RankOne& term) {
        const double* root = term.root;
        if (term.forms.size() == 1) {
            double* own = &diagonal_(first, term.forms[0]);
            each_lane(term.lanes, [=, sign = term.sign, slope = term.slopes[0]](Index i) {
                own[i] += sign * (root[i] * slope[i]) * (root[i] * slope[i]);
            });
            return;
        }
        Matrix& vectors = vectors_for(emitters_[{term.forms.data(), term.sign}], term.sign, term.forms);
        for (Index k = 0; k < vectors.cols(); ++k) {
            each_lane(term.lanes,
                      [=, own = &vectors(first, k), slope = term.slopes[k]](Index i) { own[i] = root[i] * slope[i]; });
        }
    });
}

void RowCurvature::multiply(Matrix& changes) const {
    Matrix along = Matrix::Zero(changes.rows(), std::ssize(couplings_));
    for (Index c = 0; c < along.cols(); ++c) {
        const auto& [sign, forms, vectors] = couplings_[c];
        for (Index k = 0; k < vectors.cols(); ++k) {
            along.col(c) += sign * vectors.col(k).cwiseProduct(changes.col(forms[k]));
        }
    }
    changes.array() *= diagonal_.array();
    for (Index c = 0; c < along.cols(); ++c) {
        const auto& [sign, forms, vectors] = couplings_[c];
        for (Index k = 0; k < vectors.cols(); ++k) {
            changes.col(forms[k]) += vectors.col(k).cwiseProduct(along.col(c));
        }
    }
}

Vector RowCurvature::entries(int k, int l) const {
    Vector total = k == l ? Vector(diagonal_.col(k)) : Vector();
    for (const auto& [sign, forms, vectors] : couplings_) {
        const auto a = std::ranges::lower_bound(forms, k);
        const auto b = std::ranges::lower_bound(forms, l);
        if (a != forms.end() && b != forms.end() && *a == k && *b == l) {
            if (total.size() == 0) {
                total.setZero(diagonal_.rows());
            }
            total += sign * vectors.col(a - forms.begin()).cwiseProduct(vectors.col(b - forms.begin()));
        }
    }
    return total;
}

} // namespace dcmc::runtime::linear
