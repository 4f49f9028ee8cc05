#include "runtime/separable/working_model.hpp"

#include "runtime/design/column_products.hpp"
#include "runtime/support/rounding.hpp"

#include <numeric>

namespace dcmc::runtime::linear {
namespace {

/// Looking at a coordinate takes as long as so many multiplications.
constexpr double work_per_visit = 40;
/// Following a penalty from piece to piece takes as long as so many looks, and far more if some are no quadratics.
constexpr Index searching_visits = 6;
constexpr Index curved_visits = 150;
/// A new factor does this many multiplications in the time of one of an update's.
constexpr double blocked_speed = 2.5;
/// The factor is kept while a penalty's curvature is within this share of the diagonal entry that it has.
constexpr double curvature_drift = 1e-2;
/// A level coordinate moves only to another basin, which changes its slope by more than so many allowances.
constexpr double least_jump = 1e3;
/// A Newton step ends after so many joints, for coordinate steps then change the support faster.
constexpr int most_joints = 24;
/// A step of which a thousandth does not descend is given up.
constexpr int most_halvings = 10;
/// With the support known, a few Newton steps reach rounding error. After so many that gain nothing, it is reached.
constexpr int most_idle_steps = 3;

} // namespace

void WorkingModel::begin(const SeparablePenalties& penalties, const Vector& theta, const Vector& slopes,
                         Vector allowed) {
    penalties_ = &penalties;
    has_curves_ = !penalties.is_piecewise_quadratic();
    theta_ = theta;
    first_slopes_ = slopes;
    allowed_ = std::move(allowed);
    point = {theta, Vector::Zero(size()), slopes, std::vector<int>(size()), std::vector<Interval>(size())};
    for (int k = 0; k < size(); ++k) {
        find_piece(k);
    }
}

double WorkingModel::value() const {
    double total = point.step.dot(first_slopes_ + point.slopes) / 2;
    for (Index k = 0; k < size(); ++k) {
        total += point.step[k] == 0 ? 0 : penalties_->change(parameters[k], theta_[k], point.values[k]);
    }
    return total;
}

void WorkingModel::move(int k, double to, double distance) {
    point.values[k] = to;
    find_piece(k);
    point.step[k] += distance;
    point.slopes += distance * gram.col(k);
    work += static_cast<double>(size());
}

void WorkingModel::find_piece(int k) {
    const int j = parameters[k];
    const double x = point.values[k];
    const auto [left, right] = penalties_->shape(j).sides(x);
    point.pieces[k] = left == right ? left : none;
    if (point.pieces[k] == none) {
        point.holding[k] = {right == none ? -infinity : -penalties_->jet(j, right, x).slope,
                            left == none ? infinity : -penalties_->jet(j, left, x).slope};
    }
}

Index WorkingModel::sweep() {
    Index moved = 0;
    Index searched = 0;
    for (int k = 0; k < size(); ++k) {
        const int j = parameters[k];
        const ScalarPenalty& shape = penalties_->shape(j);
        const double weight = penalties_->weight(j);
        const Parabola parabola{point.values[k], point.slopes[k], gram(k, k)};
        const bool is_level = piece_of(k) == none ? parabola.slope >= point.holding[k].low - allowed_[k] &&
                                                        parabola.slope <= point.holding[k].high + allowed_[k]
                                                  : std::abs(parabola.slope + jet_of(k).slope) <= allowed_[k];
        const bool may_leap = leaps && parabola.curvature < weight * shape.concavity();
        if (is_level && !may_leap) {
            continue;
        }
        std::optional<double> to;
        if (!may_leap && piece_of(k) != none) {
            to = shape.descend_inside(piece_of(k), {parabola.at, parabola.slope / weight, parabola.curvature / weight});
        }
        if (!to) {
            to = may_leap ? penalties_->minimise(j, parabola) : penalties_->descend(j, parabola);
            ++searched;
        }
        const bool only_polishes =
            is_level && std::abs(*to - parabola.at) * parabola.curvature <= least_jump * allowed_[k];
        if (*to != parabola.at && std::isfinite(*to) && !only_polishes) {
            move(k, *to, *to - parabola.at);
            ++moved;
        }
    }
    work += work_per_visit * static_cast<double>(size() + (has_curves_ ? curved_visits : searching_visits) * searched);
    return moved;
}

Index WorkingModel::sweep(Stretch stretch) {
    Index moved = 0;
    for (int k = 0; k < size(); ++k) {
        const int j = parameters[k];
        const ScalarPenalty& shape = penalties_->shape(j);
        const auto [height, ratio] = shape.is_convex() ? Stretch() : stretch;
        const double from = point.values[k];
        const double slope = point.slopes[k] / (height * ratio);
        if (piece_of(k) == none && from == 0 && slope >= point.holding[k].low && slope <= point.holding[k].high) {
            continue;
        }
        const Interval bounds = shape.bounds();
        const double rest = shape.is_convex() ? 0 : shape.nearest_rest(std::clamp(0.0, bounds.low, bounds.high));
        const double stretched =
            penalties_->minimise(j, {rest + ratio * (from - rest), slope, gram(k, k) / (height * ratio * ratio)});
        if (const double to = std::clamp(rest + (stretched - rest) / ratio, bounds.low, bounds.high);
            to != from && std::isfinite(to)) {
            move(k, to, to - from);
            ++moved;
        }
    }
    work += work_per_visit * static_cast<double>(size() + (has_curves_ ? curved_visits : searching_visits) * moved);
    return moved;
}

bool WorkingModel::is_outdated(Index place) const {
    const int k = factor_.support()[place];
    if (piece_of(k) == none) {
        return true;
    }
    const double drift = std::abs(jet_of(k).curvature - factor_.added_at(place));
    const bool is_exact = penalties_->shape(parameters[k]).is_quadratic(piece_of(k));
    return drift > (is_exact ? 0 : curvature_drift * factor_.lower()(place, place) * factor_.lower()(place, place));
}

double WorkingModel::cost_of_newton_step() const {
    double support = 0;
    double changes = 0;
    for (int k = 0; k < size(); ++k) {
        support += piece_of(k) == none ? 0 : 1;
        changes += piece_of(k) != none && !factor_.holds(k) ? 1 : 0;
    }
    for (Index place = 0; place < factor_.size(); ++place) {
        changes += is_outdated(place) ? 1 : 0;
    }
    return support * support * std::min(changes / 2, support / 6 / blocked_speed);
}

double WorkingModel::advance(std::span<const int> coordinates, const Vector& direction, double length) {
    const auto end_of = [&](Index c) {
        const Interval span = penalties_->shape(parameters[coordinates[c]]).span(piece_of(coordinates[c]));
        return direction[c] > 0 ? span.high : span.low;
    };
    const auto reach_of = [&](Index c) {
        return direction[c] == 0 ? infinity : (end_of(c) - point.values[coordinates[c]]) / direction[c];
    };
    for (Index c = 0; c < direction.size(); ++c) {
        length = std::min(length, reach_of(c));
    }
    if (!std::isfinite(length) || !direction.allFinite()) {
        return 0;
    }
    for (Index c = 0; c < direction.size(); ++c) {
        double& value = point.values[coordinates[c]];
        const double distance = length * direction[c];
        const bool arrives = reach_of(c) <= length || (value + distance - end_of(c)) * direction[c] > 0;
        point.step[coordinates[c]] += arrives ? end_of(c) - value : distance;
        value = arrives ? end_of(c) : value + distance;
        find_piece(coordinates[c]);
    }
    work += work_per_visit * static_cast<double>(direction.size());
    return length;
}

void WorkingModel::update_slopes(const Vector& earlier) {
    std::vector<CentredColumn> columns;
    Matrix distances(size(), 1);
    for (Index k = 0; k < size(); ++k) {
        if (const double distance = point.step[k] - earlier[k]; distance != 0) {
            distances(std::ssize(columns), 0) = distance;
            columns.push_back({gram.col(k).data()});
        }
    }
    Matrix change = Matrix::Zero(size(), 1);
    add_combinations(columns, distances, change, 1);
    point.slopes += change;
    work += static_cast<double>(size() * std::ssize(columns));
}

/// If the support can follow a coordinate without curvature, the model falls that way until some joint is reached.
void WorkingModel::add_to_factor(int k) {
    while (piece_of(k) != none) {
        const double pivot = factor_.add(gram, k, jet_of(k).curvature);
        work += static_cast<double>(factor_.size() * factor_.size()) / 2;
        if (factor_.holds(k)) {
            return;
        }
        std::vector<int> coordinates = factor_.support();
        Vector direction(factor_.size() + 1);
        direction << -gram.col(k)(coordinates), 1;
        factor_.solve(direction.head(factor_.size()));
        coordinates.push_back(k);
        double slope = 0;
        for (Index c = 0; c < direction.size(); ++c) {
            slope += direction[c] * (point.slopes[coordinates[c]] + jet_of(coordinates[c]).slope);
        }
        if (std::abs(slope) <= allowed_[k]) {
            return;
        }
        const Point earlier = point;
        const double earlier_value = value();
        const Index before = factor_.size();
        advance(coordinates, slope > 0 ? -direction : direction, pivot > 0 ? std::abs(slope) / pivot : infinity);
        update_slopes(earlier.step);
        retreat_to(earlier, earlier_value);
        for (Index place = before - 1; place >= 0; --place) {
            if (piece_of(coordinates[place]) == none) {
                factor_.remove_at(place);
            }
        }
        if (factor_.size() == before) {
            return;
        }
    }
}

const SupportFactor& WorkingModel::factor_support() {
    std::vector<int> support;
    std::vector<double> curvatures;
    for (int k = 0; k < size(); ++k) {
        if (piece_of(k) != none) {
            support.push_back(k);
            curvatures.push_back(jet_of(k).curvature);
        }
    }
    const auto count = static_cast<double>(support.size());
    if (const double anew = count * count * (count / 6 / blocked_speed); cost_of_newton_step() >= anew) {
        factor_.reset(gram, support, std::move(curvatures));
        work += anew;
    }
    for (Index place = factor_.size() - 1; place >= 0; --place) {
        if (is_outdated(place)) {
            factor_.remove_at(place);
            work += count * count / 2;
        }
    }
    for (const int k : support) {
        if (!factor_.holds(k)) {
            add_to_factor(k);
        }
    }
    return factor_;
}

void WorkingModel::newton_step() {
    factor_support();
    const Vector earlier = point.step;
    Vector slopes(size());
    for (const int k : factor_.support()) {
        slopes[k] = point.slopes[k] + jet_of(k).slope;
    }
    for (int joints = 0; joints < most_joints && factor_.size() > 0; ++joints) {
        Vector direction = -slopes(factor_.support());
        factor_.solve(direction);
        work += static_cast<double>(2 * factor_.size() * factor_.size());
        const double length = advance(factor_.support(), direction, 1);
        for (Index place = factor_.size() - 1; place >= 0; --place) {
            slopes[factor_.support()[place]] *= 1 - length;
            if (piece_of(factor_.support()[place]) == none) {
                factor_.remove_at(place);
            }
        }
        if (length == 1 || length == 0) {
            break;
        }
    }
    update_slopes(earlier);
}

double WorkingModel::noise() const {
    return rounding_error * point.values.cwiseAbs().dot(point.slopes.cwiseAbs() + first_slopes_.cwiseAbs());
}

/// A Newton step may overshoot where a penalty is no quadratic.
void WorkingModel::retreat_to(const Point& earlier, double earlier_value) {
    for (int halvings = 0; !(value() <= earlier_value + noise()); ++halvings) {
        if (halvings == most_halvings) {
            point = earlier;
            return;
        }
        point.values = (point.values + earlier.values) / 2;
        point.step = (point.step + earlier.step) / 2;
        point.slopes = (point.slopes + earlier.slopes) / 2;
        for (int k = 0; k < size(); ++k) {
            find_piece(k);
        }
        work += work_per_visit * static_cast<double>(size());
    }
}

void WorkingModel::settle(double most_work) {
    const double last = work + most_work;
    double since = work;
    double lowest = infinity;
    for (int idle = 0; idle < most_idle_steps && may_go_on(last);) {
        const std::vector<int> pieces = point.pieces;
        const bool has_moved = sweep() > 0;
        const auto is_open = [&](int k) {
            return piece_of(k) != none && std::abs(point.slopes[k] + jet_of(k).slope) > allowed_[k];
        };
        int first_open = 0;
        while (!has_moved && first_open < size() && !is_open(first_open)) {
            ++first_open;
        }
        if (first_open == size()) {
            return;
        }
        // Each coordinate that still changes its piece would stop the step once.
        const double changes = std::inner_product(pieces.begin(), pieces.end(), point.pieces.begin(), 0.0, std::plus(),
                                                  std::not_equal_to());
        const auto support = static_cast<double>(size() - std::ranges::count(pieces, none));
        if (has_moved && work - since < cost_of_newton_step() + support * static_cast<double>(size()) +
                                            3 * support * support * std::min<double>(changes, most_joints)) {
            continue;
        }
        const Point before = point;
        const double value_before = value();
        newton_step();
        retreat_to(before, value_before);
        idle = value() < lowest - noise() ? 0 : idle + 1;
        lowest = std::min(lowest, value());
        since = work;
    }
}

} // namespace dcmc::runtime::linear
