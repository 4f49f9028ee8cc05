// The sum of the k largest arguments. It is the support function of P = {p: 0 <= p <= 1, sum p = k}.
//
//                 gradient p                           curvature w
//     soft        sigmoid(sigma (u - t))               sigma p (1 - p)
//     proximal    clip(lambda + sigma (u - t), 0, 1)   sigma, where 0 < p < 1
//
// The level t makes sum p = k, and the Hessian is diag(w) - w w^T / sum(w).

#include "runtime/atoms/formula.hpp"
#include "runtime/atoms/kink.hpp"

#include <numeric>
#include <vector>

namespace dcmc::runtime::atoms {
namespace {

/// A vertex of P takes k arguments. At a tie, r of the m that share the k-th place are taken.
class CappedSimplexKink final : public Kink {
    /// No test tries so many choices, and their count must not overflow.
    static constexpr double most_choices = 1e9;

    static Index combinations(Index m, Index r) {
        double count = 1;
        for (Index i = 0; i < std::min(r, m - r) && count < most_choices; ++i) {
            count = count * static_cast<double>(m - i) / static_cast<double>(i + 1);
        }
        return static_cast<Index>(std::min(count, most_choices));
    }

    static Index taken_of(const Face& face) {
        return std::ranges::count_if(face.pieces, [&](int k) { return face.slopes[k] == 1; });
    }

    /// From the highest argument that is left out to the lowest that is taken.
    static Interval border(const KinkBlock& block, Index lane) {
        Interval gap;
        for (Index k = 0; k < block.arity(); ++k) {
            const double u = block.arguments[k][lane];
            gap = block.slope[k][lane] == 1 ? Interval{gap.low, std::min(gap.high, u)}
                                            : Interval{std::max(gap.low, u), gap.high};
        }
        return gap;
    }

    [[nodiscard]] bool is_polyhedral() const override { return true; }
    [[nodiscard]] bool has_variance_hessian() const override { return true; }
    [[nodiscard]] std::vector<Crease> creases(int) const override { return {}; }

    void measure_gaps(const KinkBlock& block, double* gaps) const override {
        for (Index i = 0; i < block.lanes; ++i) {
            const Interval gap = border(block, i);
            gaps[i] = gap.high - gap.low;
        }
    }

    /// The pieces that are taken come first.
    [[nodiscard]] Face face(const KinkBlock& block, Index lane, double width) const override {
        const Interval gap = border(block, lane);
        Face tied;
        for (int k = 0; k < block.arity(); ++k) {
            const double u = block.arguments[k][lane];
            const bool is_taken = tied.slopes.emplace_back(block.slope[k][lane]) == 1;
            if ((is_taken ? u - gap.low : gap.high - u) <= width) {
                tied.pieces.insert(is_taken ? tied.pieces.begin() : tied.pieces.end(), k);
            }
        }
        return tied;
    }

    [[nodiscard]] Index choices(const Face& face) const override {
        return combinations(std::ssize(face.pieces), taken_of(face));
    }

    /// The combinations are numbered in lexicographic order.
    void choose(Face& face, Index choice) const override {
        Index wanted = taken_of(face);
        Index after = std::ssize(face.pieces);
        for (const int piece : face.pieces) {
            --after;
            const Index with_it = wanted > 0 ? combinations(after, wanted - 1) : 0;
            const bool is_taken = wanted > after || choice < with_it;
            face.slopes[piece] = is_taken ? 1 : 0;
            wanted -= is_taken ? 1 : 0;
            choice -= is_taken ? 0 : with_it;
        }
    }

    void choose_highest(Face& face, const KinkBlock& block, Index lane) const override {
        Index wanted = taken_of(face);
        std::vector<int> ranked = face.pieces;
        std::ranges::stable_sort(ranked, std::greater(), [&](int k) { return block.arguments[k][lane]; });
        for (const int piece : ranked) {
            face.slopes[piece] = wanted-- > 0 ? 1 : 0;
        }
    }

    [[nodiscard]] double distance_outside(std::span<const double> v, double weight) const override {
        return std::max(-std::ranges::min(v), std::ranges::max(v) - weight);
    }
};

class SumLargest final : public Atom {
    using Numbers = std::vector<double>;

    /// Beyond this, a sigmoid is 0 or 1 to rounding. Bisection then has the level to 1e-13 in so many steps.
    static constexpr double saturation = 40;
    static constexpr int bisections = 50;

    static double kth_largest(Numbers values, Index k) {
        std::ranges::nth_element(values, values.begin() + (k - 1), std::greater());
        return values[k - 1];
    }

    /// Turns v = u - (the k-th largest) into the tangent that takes the first of the largest. Returns p.v.
    static double take_largest(Numbers& v, Index k) {
        Index level_ones = k - std::ranges::count_if(v, [](double entry) { return entry > 0; });
        double value = 0;
        for (double& entry : v) {
            value += std::max(entry, 0.0);
            entry = entry > 0 || (entry == 0 && level_ones-- > 0) ? 1 : 0;
        }
        return value;
    }

    /// Projects v onto P. The sum of clip(v - t, 0, 1) is linear between the places where an entry enters or fills.
    static void project(Numbers& v, Index k) {
        const double top = kth_largest(v, k);
        std::vector<std::pair<double, int>> bends;
        double total = 0;
        double rate = 0;
        for (const double entry : v) { // The level lies between top - 1 and top.
            total += std::clamp(entry - top, 0.0, 1.0);
            if (entry > top - 1 && entry <= top) {
                bends.emplace_back(entry, 1);
            } else if (entry > top && entry - 1 < top) {
                bends.emplace_back(entry - 1, -1);
                rate += 1;
            }
        }
        bends.emplace_back(top - 1, 0);
        std::ranges::sort(bends, std::greater());
        double level = top;
        for (const auto& [place, change] : bends) {
            if (rate > 0 && total + rate * (level - place) >= static_cast<double>(k)) {
                level -= (static_cast<double>(k) - total) / rate;
                break;
            }
            total += rate * (level - place);
            level = place;
            rate += change;
        }
        std::ranges::transform(v, v.begin(), [=](double entry) { return std::clamp(entry - level, 0.0, 1.0); });
    }

    /// Turns v into p, and returns the least of k t + sum softplus(v - t).
    static double soften(Numbers& v, Index k) {
        const auto share = [](double x) { return 1 / (1 + std::exp(-x)); };
        Interval level{-saturation, saturation};
        for (int step = 0; step < bisections; ++step) {
            const double middle = (level.low + level.high) / 2;
            double total = 0;
            std::ranges::for_each(v, [&](double entry) { total += share(entry - middle); });
            (total > static_cast<double>(k) ? level.low : level.high) = middle;
        }
        double value = static_cast<double>(k) * level.low;
        for (double& entry : v) {
            const double x = entry - level.low;
            value += std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x)));
            entry = share(x);
        }
        return value;
    }

    /// For the arguments less their k-th largest: the value, and the slopes in `p`.
    static double at_lane(const AtomBlock& block, Index lane, const Numbers& u, Numbers& p) {
        const auto k = static_cast<Index>(block.exponent);
        p = u;
        if (block.smoothing == Smoothing::Exact) {
            return take_largest(p, k);
        }
        const double sigma = block.sigma[lane];
        const bool is_soft = block.smoothing == Smoothing::Soft;
        for (Index j = 0; j < block.arity(); ++j) {
            p[j] = sigma * u[j] + (is_soft ? 0 : block.multiplier[j][lane]);
        }
        if (is_soft) {
            return soften(p, k) / sigma;
        }
        project(p, k);
        double value = 0;
        for (Index j = 0; j < block.arity(); ++j) {
            const double moved = p[j] - block.multiplier[j][lane];
            value += p[j] * u[j] - moved * moved / (2 * sigma);
        }
        return value;
    }

    static void store_derivatives(const AtomBlock& block, Index lane, const Numbers& p) {
        const double sigma = block.smoothing == Smoothing::Exact ? 0 : block.sigma[lane];
        double total = 0;
        for (Index j = 0; j < block.arity(); ++j) {
            const double spread = p[j] * (1 - p[j]);
            block.slope[j][lane] = p[j];
            total += block.curvature[j][lane] =
                sigma * (block.smoothing == Smoothing::Soft ? spread : std::ceil(spread));
        }
        for (Index j = 0; j < block.arity(); ++j) {
            block.coupling[j][lane] = total > 0 ? block.curvature[j][lane] / std::sqrt(total) : 0;
        }
    }

    [[nodiscard]] std::string_view name() const override { return "sum_largest"; }
    [[nodiscard]] Call call() const override { return Call::OnAllWithCount; }

    void evaluate(const AtomBlock& block) const override {
        Numbers u(block.arity());
        Numbers p;
        for (Index i = 0; i < block.lanes; ++i) {
            std::ranges::transform(block.arguments, u.begin(), [=](const double* argument) { return argument[i]; });
            if (std::ranges::any_of(u, [](double entry) { return !std::isfinite(entry); })) {
                block.value[i] = std::nan("");
                p.assign(u.size(), 0);
            } else {
                const double border = kth_largest(u, static_cast<Index>(block.exponent));
                std::ranges::for_each(u, [=](double& entry) { entry -= border; });
                block.value[i] = block.exponent * border + at_lane(block, i, u, p);
            }
            store_derivatives(block, i, p);
        }
    }

    [[nodiscard]] Interval range(std::span<const Interval> arguments, double k) const override {
        const auto total = [&](double Interval::*end) {
            Numbers ends;
            std::ranges::transform(arguments, std::back_inserter(ends), end);
            std::ranges::sort(ends, std::greater());
            return std::accumulate(ends.begin(), ends.begin() + static_cast<Index>(k), 0.0);
        };
        return {total(&Interval::low), total(&Interval::high)};
    }

    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
    [[nodiscard]] double degree(double) const override { return 1; }
    [[nodiscard]] const Kink* kink() const override { return &kink_; }
    [[nodiscard]] std::string_view proximal_map() const override {
        return "projection onto the numbers between 0 and 1 whose sum is k";
    }

    CappedSimplexKink kink_;
};

} // namespace

const Atom& sum_largest() {
    return instance<SumLargest>();
}

} // namespace dcmc::runtime::atoms
