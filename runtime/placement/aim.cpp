#include "runtime/placement/aim.hpp"

#include <bit>
#include <cmath>
#include <numeric>

namespace dcmc::runtime {
namespace {

/// Offsets lie a few gates down. A deeper search could take time that is exponential in the depth.
constexpr int most_aimed_depth = 8;

/// Doubles in their order, as integers. Bisecting those finds any double in 64 steps.
std::int64_t rank_of(double value) {
    const auto size = std::bit_cast<std::int64_t>(std::abs(value));
    return value < 0 ? -size : size;
}

double double_of(std::int64_t rank) {
    return std::copysign(std::bit_cast<double>(std::abs(rank)), static_cast<double>(rank));
}

/// The argument in `range` at which a monotone atom has this value.
double inverse_of(const Gate& gate, Interval range, bool increases, double target) {
    std::int64_t low = rank_of(range.low);
    std::int64_t high = rank_of(range.high);
    while (low + 1 < high) {
        const std::int64_t middle = std::midpoint(low, high);
        const double argument = double_of(middle);
        ((value_of(*gate.atom, {&argument, 1}, gate.constant) < target) == increases ? low : high) = middle;
    }
    return double_of(high);
}

// NOLINTBEGIN(misc-no-recursion): to `most_aimed_depth`
class Aiming {
public:
    Aiming(const Aim& aim, RowValues& values) : aim_(aim), values_(values), circuit_(values.term().circuit) {}

    bool gate(int id, double target, int depth) {
        const Gate& own = circuit_[id];
        if (!own.varies() || depth > most_aimed_depth || !std::isfinite(target)) {
            return false;
        }
        if (own.op == Op::Atom) {
            return own.arguments.size() == 1 ? unary(own, target, depth + 1) : pieces(id, target, depth + 1);
        }
        return own.op == Op::Form ? form(id, target) : sum(id, target, depth + 1);
    }

private:
    bool form(int id, double target) {
        for (const FormEntry& entry : values_.term().forms[circuit_[id].input]) {
            if (entry.column == none && aim_.is_free(entry.parameter)) {
                values_.set(entry.parameter, 0);
                aim_.assign(entry.parameter, (target - values_[id]) / entry.coefficient);
                return true;
            }
        }
        return false;
    }

    /// A form takes the wish exactly, so forms are asked first.
    bool sum(int id, double target, int depth) {
        const auto through = [&](double scale, int operand, int other) {
            if (other != none && circuit_[other].varies() && !aim_.passes_products) {
                return false;
            }
            const double factor = scale * (other == none ? 1 : values_[other]);
            return gate(operand, values_[operand] + (target - values_[id]) / factor, depth);
        };
        for (const bool forms : {true, false}) {
            for (const auto& [scale, first, second] : circuit_[id].summands) {
                if ((circuit_[first].op == Op::Form) == forms &&
                    (through(scale, first, second) || (second != none && through(scale, second, first)))) {
                    return true;
                }
            }
        }
        return false;
    }

    bool unary(const Gate& own, double target, int depth) {
        Interval range = circuit_[own.arguments[0]].range;
        if (aim_.passes_products && own.atom->behaviour(range, own.constant).monotonicity == Monotonicity::None) {
            range.low = std::max(range.low, 0.0);
        }
        const Monotonicity way = own.atom->behaviour(range, own.constant).monotonicity;
        return way != Monotonicity::None && own.range.low < target && target < own.range.high &&
               gate(own.arguments[0], inverse_of(own, range, way == Monotonicity::Increasing, target), depth);
    }

    /// The pieces keep their differences, and the highest of those that vary gets the value.
    bool pieces(int id, double target, int depth) {
        const Gate& own = circuit_[id];
        if (own.atom->increasing_part() != nullptr || target < own.range.low) {
            return false;
        }
        std::vector<double> levels;
        double highest = -infinity;
        for (const int argument : own.arguments) {
            levels.push_back(values_[argument]);
            highest = circuit_[argument].varies() ? std::max(highest, levels.back()) : highest;
        }
        bool moved = false;
        for (std::size_t k = 0; k < levels.size(); ++k) {
            moved |= gate(own.arguments[k], target + (levels[k] - highest), depth);
        }
        return moved;
    }

    const Aim& aim_;
    RowValues& values_;
    const Circuit& circuit_;
};
// NOLINTEND(misc-no-recursion)

} // namespace

bool Aim::operator()(RowValues& values, int gate, double target) const {
    return Aiming(*this, values).gate(gate, target, 0);
}

} // namespace dcmc::runtime
