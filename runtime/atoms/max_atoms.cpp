// The maximum, with the geometry of its kink, and its smooth relative, log-sum-exp.

#include "runtime/atoms/atom.hpp"
#include "runtime/atoms/kink.hpp"
#include "runtime/atoms/smoothed_maximum.hpp"
#include "runtime/support/lanes.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// P is the simplex. Its vertices are the arguments, and a face is the arguments that share the top.
class SimplexKink final : public Kink {
    static void take(Face& face, int piece) {
        std::ranges::fill(face.slopes, 0.0);
        face.slopes[piece] = 1;
    }

    [[nodiscard]] bool is_polyhedral() const override { return true; }
    [[nodiscard]] bool is_largest_argument() const override { return true; }
    [[nodiscard]] bool has_variance_hessian() const override { return true; }

    /// Between neighbours only, which covers abs, relu and norm_inf without a quadratic number of pairs.
    [[nodiscard]] std::vector<Crease> creases(int arity) const override {
        std::vector<Crease> neighbours;
        for (int k = 0; k + 1 < arity; ++k) {
            neighbours.push_back({k, k + 1});
        }
        return neighbours;
    }

    /// The lead of the top over the runner-up.
    void measure_gaps(const KinkBlock& block, double* gaps) const override {
        const double* top = block.value;
        fill_lanes(gaps, block.lanes, infinity);
        for (Index k = 0; k < block.arity(); ++k) {
            const double* u = block.arguments[k];
            const double* p = block.slope[k];
            each_lane(block.lanes, [=](Index i) {
                const double lead = top[i] - u[i];
                gaps[i] = p[i] == 0 && lead < gaps[i] ? lead : gaps[i];
            });
        }
    }

    [[nodiscard]] Face face(const KinkBlock& block, Index lane, double width) const override {
        Face tied;
        for (int k = 0; k < block.arity(); ++k) {
            tied.slopes.push_back(block.slope[k][lane]);
            if (block.value[lane] - block.arguments[k][lane] <= width) {
                tied.pieces.insert(tied.slopes[k] == 1 ? tied.pieces.begin() : tied.pieces.end(), k);
            }
        }
        return tied;
    }

    void drop_repeats(Face& face, const std::function<bool(int)>& repeats) const override {
        std::erase_if(face.pieces, std::cref(repeats));
    }

    [[nodiscard]] Index choices(const Face& face) const override { return std::ssize(face.pieces); }
    void choose(Face& face, Index choice) const override { take(face, face.pieces[choice]); }

    void choose_highest(Face& face, const KinkBlock& block, Index lane) const override {
        take(face, std::ranges::max(face.pieces, {}, [&](int k) { return block.arguments[k][lane]; }));
    }

    /// The entries already add up to the weight, so only a negative one puts v outside.
    [[nodiscard]] double distance_outside(std::span<const double> v, double) const override {
        return -std::ranges::min(v);
    }
};

/// The largest argument. Its conjugate is the indicator of the simplex.
class Max final : public Atom {
    /// The slope picks the first of the largest arguments.
    static void exact(const AtomBlock& block) {
        store_largest(block);
        if (block.order == Order::Value) {
            return;
        }
        const double* top = block.value;
        LaneScratch unclaimed;
        fill_lanes(unclaimed.data(), block.lanes, 1.0);
        for (Index k = 0; k < block.arity(); ++k) {
            const double* u = block.arguments[k];
            double* p = block.slope[k];
            each_lane(block.lanes, [&](Index i) {
                p[i] = u[i] == top[i] ? unclaimed[i] : 0;
                unclaimed[i] -= p[i];
            });
            fill_lanes(block.curvature[k], block.lanes, 0.0);
            fill_lanes(block.coupling[k], block.lanes, 0.0);
        }
    }

    [[nodiscard]] std::string_view name() const override { return "max"; }

    void evaluate(const AtomBlock& block) const override {
        if (block.smoothing == Smoothing::Exact) {
            exact(block);
        } else if (block.smoothing == Smoothing::Soft) {
            rough_soft_maximum(block);
        } else {
            proximal_maximum(block);
        }
    }

    [[nodiscard]] Interval range(std::span<const Interval> arguments, double) const override {
        Interval result{-infinity, -infinity};
        for (const Interval& u : arguments) {
            result = {std::max(result.low, u.low), std::max(result.high, u.high)};
        }
        return result;
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
    [[nodiscard]] double degree(double) const override { return 1; }
    [[nodiscard]] const Kink* kink() const override { return &kink_; }
    [[nodiscard]] std::string_view proximal_map() const override {
        return "projection onto the simplex (a clip, for two pieces)";
    }

    SimplexKink kink_;
};

/// log(sum exp(u)), which lies between the maximum and the maximum plus log(arity).
class LogSumExp final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "logsumexp"; }
    void evaluate(const AtomBlock& block) const override { log_sum_exp(block); }
    [[nodiscard]] Interval range(std::span<const Interval> arguments, double) const override {
        return atoms::max().range(arguments, 0) + Interval{0, std::log(static_cast<double>(arguments.size()))};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
};

} // namespace

const Atom& atoms::max() {
    static const Max atom;
    return atom;
}

const Atom& atoms::logsumexp() {
    static const LogSumExp atom;
    return atom;
}

} // namespace dcmc::runtime
