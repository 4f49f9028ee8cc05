// The Newton model of the objective on a working set that is too large for a Gram matrix:
//
//     minimise over d    g . d + (A d)^T C (A d) / 2 + sum_k p_k(theta_k + d_k),     through the columns of A.
//
// Coordinate steps with the exact proximal maps find the support. Conjugate gradients on the support go on for as long
// as their iterate, cut off at the joints of the penalties, still falls. A step costs what its columns store.

#pragma once

#include "runtime/design/form_map.hpp"
#include "runtime/separable/penalties.hpp"
#include "runtime/support/deadline.hpp"

namespace dcmc::runtime::linear {

class ColumnModel {
public:
    struct Coordinate {
        /// Its shift may stand for a move of the intercept.
        ParameterColumn column;
        int parameter = none;
        /// Of the smooth part at d = 0, and a curvature of its own.
        double first_slope = 0;
        double damping = 0;
        /// theta + d, exactly on a joint where it has reached one, and d itself, which may be finer.
        double value = 0;
        double step = 0;
        /// x^T C 1 for the stored numbers x, and the whole column's curvature.
        double weighted_sum = 0;
        double curvature = 0;
    };

    ColumnModel(const SeparablePenalties& penalties, const RowCurvature& curvature);

    /// In rising order of their forms.
    std::vector<Coordinate> coordinates;
    /// The stored numbers that it has read.
    double reads = 0;

    /// With `centres`, the column's shift becomes the one that makes it orthogonal to the intercept of its form.
    Coordinate& add(Coordinate coordinate, bool centres);

    /// Descends until the slopes have shrunk by this factor, or the sum of slope^2 / curvature to `noise`. Returns
    /// false if so many sweeps and products are spent first.
    bool settle(double accuracy, double noise, int most_passes, const Deadline& deadline);

private:
    /// What a sweep found: the sum of slope^2 / curvature, and how many coordinates changed their pieces.
    struct Sweep {
        double lack = 0;
        Index changes = 0;
    };

    /// The coordinates that are inside their pieces, with the smooth part's slopes.
    struct Face {
        std::vector<int> members;
        std::vector<Interval> spans;
        Vector slopes;
    };

    /// A step on a face, cut off at the joints.
    struct Trial {
        Vector change;
        double value = 0;
        bool is_cut = false;
    };

    void sweep_form(std::span<Coordinate> own, Sweep& found);
    Sweep sweep();

    /// A times a step on a face, and A^T times a number in each row and form, on that face.
    Matrix image(const Face& face, const Vector& change);
    Vector transposed(const Face& face, const Matrix& in_rows);

    Trial try_change(const Face& face, const Vector& wanted);
    void take(const Face& face, const Vector& change);
    /// Returns how many products it took.
    int descend_on_face(double least_lack, int most_products, const Deadline& deadline);

    const SeparablePenalties& penalties_;
    const RowCurvature& curvature_;
    /// The diagonal of each row's C, and its sum for each form.
    Matrix weights_;
    Vector total_weights_;
    /// C A d.
    Matrix pulls_;
};

} // namespace dcmc::runtime::linear
