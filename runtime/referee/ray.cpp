#include "runtime/referee/ray.hpp"

#include "runtime/referee/raw_term.hpp"
#include "runtime/support/rounding.hpp"

#include <cmath>
#include <deque>

namespace dcmc::runtime {
namespace {

/// Each step along the ray is so many times as long as the last. Most false rays fail at the first or the second.
constexpr double ray_growth = 1e3;
/// The parameters go this far, where their squares are still finite.
constexpr double farthest_parameter = 1e150;
/// An objective that overflows on the way has shown enough if it had come below this.
constexpr double overflowing_objective = -1e100;
/// A logarithm falls by equal amounts, and a function with a limit by amounts that shrink by a fixed factor.
constexpr double least_kept_fall = 0.99;
/// What the forms that were held still would have cost comes back in the objective's slope, times their multipliers. So
/// that slope must be a share of its terms so many times larger than theirs.
constexpr double margin_over_held = 1e5;

/// A value at one point of the ray, with its terms.
struct Reading {
    double value = 0;
    double terms = 0;
};

class RayWalk {
public:
    RayWalk(const Program& program, std::span<const double> theta, std::span<const double> ray)
        : program_(program), theta_(theta), ray_(ray) {
        for (const Term& term : program.terms) {
            raw_.emplace_back(term);
        }
    }

    RawTerm::Holding in_objective{.allowed = feasible_share};
    RawTerm::Holding in_constraints{.allowed = feasible_share};

    /// The objective, and then each constraint in each of its rows.
    std::vector<Reading> read(double length) {
        std::vector<Reading> readings(1);
        for (std::size_t t = 0; t < raw_.size(); ++t) {
            const Term& term = program_.terms[t];
            readings.resize(readings.size() + (term.averaged ? 1 : 0));
            for (Index b = 0; b < block_count(term.rows); ++b) {
                const RowBlock block = row_block(b, term.rows);
                const RawTerm::Lanes far = raw_[t].follow_ray(block, theta_, ray_, length,
                                                              term.is_constraint() ? in_constraints : in_objective);
                for (Index i = 0; i < block.lanes; ++i) {
                    const bool stands_alone = term.is_constraint() && !term.averaged;
                    const double weight = stands_alone ? 1 : (*term.weights)[block.first + i];
                    readings.resize(readings.size() + (stands_alone ? 1 : 0));
                    Reading& reading = term.is_constraint() ? readings.back() : readings.front();
                    reading.value += weight * far.values[i];
                    reading.terms += weight * far.terms[i];
                }
            }
            const auto rows = term.averaged ? 1 : term.rows;
            for (auto reading = readings.rbegin(); term.role == Role::Equality && reading < readings.rbegin() + rows;
                 ++reading) {
                reading->value = std::abs(reading->value);
            }
        }
        return readings;
    }

private:
    const Program& program_;
    std::span<const double> theta_;
    std::span<const double> ray_;
    std::deque<RawTerm> raw_;
};

bool constraints_hold(const std::vector<Reading>& first, const std::vector<Reading>& now) {
    for (std::size_t k = 1; k < now.size(); ++k) {
        const double allowed = std::max(first[k].value, 0.0) + feasible_share * now[k].terms;
        if (!(now[k].value <= 0 || (now[k].value <= allowed && std::isfinite(allowed)))) {
            return false;
        }
    }
    return true;
}

/// From this length on, for a ray whose largest entry is `speed`.
bool falls_all_the_way(RayWalk& walk, double length, double speed) {
    const std::vector<Reading> first = walk.read(0);
    double last = first[0].value;
    double last_fall = 0;
    bool keeps_falling = false;
    for (; speed > 0 && length * speed < farthest_parameter && std::isfinite(length); length *= ray_growth) {
        const std::vector<Reading> now = walk.read(length);
        const auto [value, terms] = now[0];
        if (!constraints_hold(first, now)) {
            return false;
        }
        if (!std::isfinite(value) || !std::isfinite(terms)) {
            return value == -infinity || (value != infinity && last < overflowing_objective);
        }
        const double fall = last - value;
        if (!(fall > 0)) {
            return false;
        }
        keeps_falling = last_fall > 0 && fall >= least_kept_fall * last_fall && fall > feasible_share * terms;
        last = value;
        last_fall = fall;
    }
    return keeps_falling;
}

} // namespace

bool falls_without_limit(const Program& program, std::span<const double> theta, std::span<const double> ray) {
    double speed = 0;
    double length = 1;
    for (const double entry : ray) {
        speed = std::max(speed, std::abs(entry));
    }
    for (std::size_t j = 0; j < ray.size(); ++j) {
        const Interval bounds = program.parameters[j].bounds;
        if (ray[j] != 0 && std::isfinite(ray[j] > 0 ? bounds.high : bounds.low)) { // It may lie beyond the walk's end.
            return false;
        }
        length = std::abs(ray[j]) == speed ? std::max(length, std::abs(theta[j]) / speed) : length;
    }
    RayWalk walk(program, theta, ray);
    if (!falls_all_the_way(walk, length, speed)) {
        return false;
    }
    walk.in_objective.allowed = margin_over_held * std::max(walk.in_objective.found, walk.in_constraints.found);
    return walk.in_objective.allowed <= feasible_share || falls_all_the_way(walk, length, speed);
}

} // namespace dcmc::runtime
