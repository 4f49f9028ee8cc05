// The Newton model of the objective on a working set, with the penalties as they are:
//
//     minimise over d    g . d + d^T H d / 2 + sum_k p_k(theta_k + d_k),     for a dense H.
//
// Coordinate steps with the exact proximal maps find the support. When they have cost as much as a Newton step on the
// support would, that step is taken, as far as the next joint of a penalty at a time.

#pragma once

#include "runtime/separable/penalties.hpp"
#include "runtime/separable/support_factor.hpp"
#include "runtime/support/deadline.hpp"

namespace dcmc::runtime::linear {

class WorkingModel {
public:
    struct Point {
        /// theta + d, exactly on a joint where it has reached one; d itself, which may be finer; and g + H d.
        Vector values;
        Vector step;
        Vector slopes;
        /// The piece that holds each coordinate inside it, or `none`.
        std::vector<int> pieces;
        /// For each coordinate on a joint, the slopes between which the joint holds it.
        std::vector<Interval> holding;
    };

    /// Each nonconvex p becomes height * p(rest + width_inverse * (x - rest)), about the kink nearest to 0.
    struct Stretch {
        double height = 1;
        double width_inverse = 1;
    };

    /// The parameter of each coordinate, and H. The owner may append to them, or else must call `forget_factor`.
    std::vector<int> parameters;
    Matrix gram;
    Point point;
    /// Whether a coordinate step may leap to another basin of its penalty.
    bool leaps = true;
    /// The multiplications so far.
    double work = 0;
    const Deadline* deadline = nullptr;

    /// Whether the work is below this, and the time has not run out.
    [[nodiscard]] bool may_go_on(double last_work) const {
        return work < last_work && (deadline == nullptr || !deadline->has_passed());
    }

    void forget_factor() { factor_.clear(); }

    /// Sets d = 0. A slope that is left counts as 0 if it is within `allowed`.
    void begin(const SeparablePenalties& penalties, const Vector& theta, const Vector& slopes, Vector allowed);

    void allow(Vector allowed) { allowed_ = std::move(allowed); }

    /// Descends until no coordinate can gain, or `most_work` more is spent.
    void settle(double most_work);

    /// One round of coordinate steps. Returns how many moved.
    Index sweep();
    /// The same, on stretched penalties.
    Index sweep(Stretch stretch);

    /// The model at the point, which is 0 at d = 0.
    [[nodiscard]] double value() const;

    /// Moves a coordinate to a value, which is by `distance` but for rounding.
    void move(int k, double to, double distance);

    /// Makes the factor that of the coordinates inside their pieces, as far as H allows. The point may descend.
    const SupportFactor& factor_support();

    [[nodiscard]] const SeparablePenalties& penalties() const { return *penalties_; }
    [[nodiscard]] Index size() const { return std::ssize(parameters); }

private:
    [[nodiscard]] int piece_of(int k) const { return point.pieces[k]; }
    void find_piece(int k);
    [[nodiscard]] Jet jet_of(int k) const { return penalties_->jet(parameters[k], piece_of(k), point.values[k]); }
    [[nodiscard]] bool is_outdated(Index place) const;
    [[nodiscard]] double cost_of_newton_step() const;

    void add_to_factor(int k);
    /// Goes along the direction by `length`, or as far as a joint. The slopes are left as they are. Returns how far.
    double advance(std::span<const int> coordinates, const Vector& direction, double length);
    /// Brings the slopes up to date with the step, which was `earlier`.
    void update_slopes(const Vector& earlier);
    void newton_step();
    /// Goes back towards an earlier point until the model is no higher than there.
    void retreat_to(const Point& earlier, double earlier_value);
    [[nodiscard]] double noise() const;

    const SeparablePenalties* penalties_ = nullptr;
    bool has_curves_ = false;
    Vector theta_;
    Vector first_slopes_;
    Vector allowed_;
    SupportFactor factor_;
};

} // namespace dcmc::runtime::linear
