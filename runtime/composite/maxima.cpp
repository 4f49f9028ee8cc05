#include "runtime/composite/maxima.hpp"

#include "runtime/support/lanes.hpp"

namespace dcmc::runtime::linear {
namespace {

/// A product within this factor of mu is central enough (Gondzio 1996).
constexpr double central_factor = 10;

} // namespace

double Pairs::complementarity(double length) const {
    double total = 0;
    for (Index k = 0; k < p.cols(); ++k) {
        total += length == 0 ? (weights * p.col(k) * z.col(k)).sum()
                             : (weights * (p.col(k) + length * dp.col(k)) * (z.col(k) + length * dz.col(k))).sum();
    }
    return total;
}

double Pairs::reach() const {
    const double fastest = p.size() == 0 ? 0 : std::min((dp / p).minCoeff(), (dz / z).minCoeff());
    return fastest < 0 ? -1 / fastest : infinity;
}

void Pairs::ask_for(double mu, bool corrects) {
    wanted = (p.size() == 0 ? 0 : mu / usual_weight()) - p * z;
    if (corrects) {
        wanted -= dp * dz;
    }
}

void Pairs::ask_for_centrality(double mu, double length) {
    const double own = p.size() == 0 ? 0 : mu / usual_weight();
    const Array products = (p + length * dp) * (z + length * dz);
    wanted += (products.max(own / central_factor).min(own * central_factor) - products).max(-own * central_factor);
}

Maxima::Maxima(AffineMaximum maximum) : pieces_(std::move(maximum.pieces)), softness_(maximum.softness) {
    pairs.weights = maximum.weights;
    pairs.p.setConstant(pairs.weights.size(), std::ssize(pieces_), 1 / static_cast<double>(pieces_.size()));
    pairs.z.setConstant(pairs.p.rows(), pairs.p.cols(), infinity);
}

Pairs::Array Maxima::pieces_at(const Matrix& forms, bool has_offsets) const {
    Pairs::Array values(forms.rows(), std::ssize(pieces_));
    for (Index k = 0; k < values.cols(); ++k) {
        values.col(k) = pieces_[k].col(0).array() * forms.col(0).array();
        for (Index f = 1; f < forms.cols(); ++f) {
            values.col(k) += pieces_[k].col(f).array() * forms.col(f).array();
        }
        if (has_offsets) {
            values.col(k) += pieces_[k].col(forms.cols()).array();
        }
    }
    return values;
}

Pairs::Array Maxima::softened(Pairs::Array values, const Pairs::Array& multipliers) const {
    if (softness_.size() > 0) {
        values -= softness_ * multipliers;
    }
    return values;
}

namespace {

/// How far each piece is below the top of its row.
Pairs::Array shortfalls(Pairs::Array values) {
    Eigen::ArrayXd top = values.col(0);
    for (Index k = 1; k < values.cols(); ++k) {
        top = top.max(values.col(k));
    }
    for (Index k = 0; k < values.cols(); ++k) {
        values.col(k) = top - values.col(k);
    }
    return values;
}

Eigen::ArrayXd row_sums(const Pairs::Array& values) {
    Eigen::ArrayXd total = values.col(0);
    for (Index k = 1; k < values.cols(); ++k) {
        total += values.col(k);
    }
    return total;
}

} // namespace

double Maxima::usual_spread(const Matrix& forms) const {
    return (pairs.weights * row_sums(shortfalls(pieces_at(forms, true)))).mean() / static_cast<double>(pieces_.size());
}

void Maxima::centre(const Matrix& forms, double mu) {
    pairs.z = shortfalls(pieces_at(forms, true)) + 2 * mu / pairs.usual_weight();
    pairs.p = pairs.z.inverse();
    pairs.p.colwise() /= row_sums(pairs.p);
    misfit = softened(Pairs::Array::Zero(pairs.p.rows(), pairs.p.cols()), pairs.p);
}

void Maxima::measure_misfit(const Matrix& forms) {
    misfit = pairs.z - shortfalls(softened(pieces_at(forms, true), pairs.p));
    misfit.colwise() -= row_sums(misfit * pairs.p);
}

void Maxima::add_slopes(const Pairs::Array& multipliers, Matrix& adjoints) const {
    for (Index k = 0; k < multipliers.cols(); ++k) {
        for (Index f = 0; f < adjoints.cols(); ++f) {
            adjoints.col(f).array() += pairs.weights * multipliers.col(k) * pieces_[k].col(f).array();
        }
    }
}

/// The variance is built a piece at a time, by Welford's recurrence, so that nothing cancels.
double Maxima::differentiate(const Matrix& forms, Matrix& adjoints, RowCurvature& curvature) {
    add_slopes(pairs.p, adjoints);
    stiffness_ = pairs.z / pairs.p + 1 / stiffest;
    if (softness_.size() > 0) {
        stiffness_ += softness_;
    }
    stiffness_ = stiffness_.inverse().max(std::numeric_limits<double>::min());
    Eigen::ArrayXd total = stiffness_.col(0);
    Matrix mean = pieces_[0].leftCols(forms.cols());
    for (Index k = 1; k < stiffness_.cols(); ++k) {
        const Eigen::ArrayXd share = stiffness_.col(k) / (total + stiffness_.col(k));
        const Matrix apart = pieces_[k].leftCols(forms.cols()) - mean;
        curvature.add_rank_one(pairs.weights * total * share, apart);
        if (k + 1 < stiffness_.cols()) {
            mean += share.matrix().asDiagonal() * apart;
            total += stiffness_.col(k);
        }
    }
    return (pairs.weights * row_sums(pairs.p * softened(pieces_at(forms, true), pairs.p / 2))).sum();
}

double Maxima::gap(const Matrix& forms) const {
    return (pairs.weights * row_sums(pairs.p * shortfalls(softened(pieces_at(forms, true), pairs.p)))).sum();
}

double Maxima::rounding_terms(const Matrix& forms) const {
    return (pairs.weights * row_sums(pieces_at(forms, false).abs())).sum();
}

void Maxima::add_terms(double least_multiplier, Matrix& terms) const {
    for (Index k = 0; k < pairs.p.cols(); ++k) {
        for (Index f = 0; f < terms.cols(); ++f) {
            terms.col(f).array() +=
                pairs.weights * pairs.p.col(k).max(least_multiplier) * pieces_[k].col(f).array().abs();
        }
    }
}

/// By pairs of pieces, for one weight may be 1e20 times the others.
Pairs::Array Maxima::variance_times(const Pairs::Array& values) const {
    Pairs::Array result = Pairs::Array::Zero(values.rows(), values.cols());
    const Eigen::ArrayXd total = row_sums(stiffness_);
    for (Index k = 1; k < values.cols(); ++k) {
        for (Index l = 0; l < k; ++l) {
            each_lane(values.rows(),
                      [&, u = &values(0, k), v = &values(0, l), w = &stiffness_(0, k), x = &stiffness_(0, l),
                       to = &result(0, k), from = &result(0, l), sum = total.data()](Index i) {
                          const double flow = w[i] / sum[i] * x[i] * (u[i] - v[i]);
                          to[i] += flow;
                          from[i] -= flow;
                      });
        }
    }
    return result;
}

void Maxima::add_pull(Matrix& pull) const {
    add_slopes(variance_times(misfit + pairs.wanted / pairs.p), pull);
}

void Maxima::follow(const Matrix& change) {
    pairs.dp = variance_times(pieces_at(change, false) + misfit + pairs.wanted / pairs.p);
    pairs.dz = (pairs.wanted - pairs.z * pairs.dp) / pairs.p;
}

void Maxima::advance(const Matrix& change, double length) {
    pairs.p += length * pairs.dp;
    pairs.p.colwise() /= row_sums(pairs.p);
    pairs.z += length * pairs.dz;
    misfit += length * (softened(pieces_at(change, false), pairs.dp) + pairs.dz);
    misfit.colwise() -= row_sums(misfit * pairs.p);
}

} // namespace dcmc::runtime::linear
