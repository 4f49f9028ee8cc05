// One maximum of affine pieces u_k in every row, on the central path of a primal-dual interior method:
//
//     multipliers p > 0 with sum 1,     slacks z > 0 with u + z the same for all k,     p_k z_k = mu.
//
// For any such p the line p . u lies below the maximum. Newton's equations give dp = V (du + q), where V is the
// variance with the weights w = p / z, and q is what the three conditions still ask for. In a softened maximum,
// u - softness p takes the place of u, and 1 / w = z / p + softness.

#pragma once

#include "runtime/composite/affine_pieces.hpp"
#include "runtime/design/row_curvature.hpp"

namespace dcmc::runtime::linear {

/// Positive pairs (p, z) whose products go to 0 together, with a step in them.
struct Pairs {
    using Array = Eigen::ArrayXXd;

    /// For each row.
    Eigen::ArrayXd weights;
    Array p;
    Array z;
    Array dp;
    Array dz;
    /// What the step asks of z dp + p dz.
    Array wanted;

    /// A row whose weight is the usual one has weight * p * z = mu.
    [[nodiscard]] double usual_weight() const { return weights.mean(); }
    /// The sum of weight * p * z after this share of the step.
    [[nodiscard]] double complementarity(double length) const;
    /// The share of the step at which some p or z reaches 0.
    [[nodiscard]] double reach() const;

    /// Asks for products of mu. With `corrects`, the product of the step that it holds is taken into account.
    void ask_for(double mu, bool corrects);
    /// Also asks that the products after this share of the step come within a factor of mu.
    void ask_for_centrality(double mu, double length);
};

class Maxima {
public:
    explicit Maxima(AffineMaximum maximum);

    Pairs pairs;
    /// u + z, less a constant in each row.
    Pairs::Array misfit;
    /// No w exceeds this, which keeps a factor's digits. The step then leaves a misfit for the next.
    double stiffest = infinity;

    /// The mean of weight * (the spread of the pieces).
    [[nodiscard]] double usual_spread(const Matrix& forms) const;
    /// Puts each row near the path.
    void centre(const Matrix& forms, double mu);
    void measure_misfit(const Matrix& forms);

    /// Adds the slopes of weight * p . u and the curvature V in the forms, and returns its value.
    double differentiate(const Matrix& forms, Matrix& adjoints, RowCurvature& curvature);
    /// The sum of weight * (max u - p . u).
    [[nodiscard]] double gap(const Matrix& forms) const;
    /// The sum of weight * |a . forms| over all pieces, of which rounding can put any on top.
    [[nodiscard]] double rounding_terms(const Matrix& forms) const;
    /// Adds the terms of the slopes, with p raised to at least this.
    void add_terms(double least_multiplier, Matrix& terms) const;

    /// Adds the slopes of weight * (V q) . u.
    void add_pull(Matrix& pull) const;
    /// Finds dp and dz from the forms' change.
    void follow(const Matrix& change);
    void advance(const Matrix& change, double length);

private:
    /// The pieces at these forms, or without their offsets, their changes.
    [[nodiscard]] Pairs::Array pieces_at(const Matrix& forms, bool has_offsets) const;
    /// The values less softness * multipliers.
    [[nodiscard]] Pairs::Array softened(Pairs::Array values, const Pairs::Array& multipliers) const;
    [[nodiscard]] Pairs::Array variance_times(const Pairs::Array& values) const;
    void add_slopes(const Pairs::Array& multipliers, Matrix& adjoints) const;

    std::vector<Matrix> pieces_;
    Pairs::Array softness_;
    Pairs::Array stiffness_;
};

} // namespace dcmc::runtime::linear
