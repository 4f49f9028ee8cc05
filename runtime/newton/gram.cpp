#include "runtime/newton/gram.hpp"

#include "runtime/newton/gram_buckets.hpp"
#include "runtime/newton/narrow_gram.hpp"
#include "runtime/newton/row_cache.hpp"
#include "runtime/support/invariant.hpp"
#include "runtime/support/random.hpp"

#include <array>

namespace dcmc::runtime {
namespace {

/// With more forms than this, and this share of their columns active in a row, nearly every row has a pattern of its
/// own, and a bucket never fills.
constexpr Index most_sorted_forms = 12;
constexpr double crowded_share = 0.25;

/// In multiplications, a sorted row costs twice its product, for its bucket is seldom full or in cache, plus so many
/// cache lines for the sorting itself.
constexpr double sorted_product_cost = 2;
constexpr double sorting_cost_in_lines = 150;

/// A row's pattern is the exclusive or of the codes of its active forms.
std::uint64_t pattern_code(int form, double sign) {
    return mix_bits(2 * form + (sign > 0 ? 1 : 2));
}

/// The most that writing whole packets goes past the end of a row.
template <typename Number> Index spill_of(const ScaledTerm& term) {
    Index spill = 0;
    for (const auto& map : term.maps) {
        spill = std::max(spill, map->is_ones() ? 0 : padded<Number>(map->columns()) - map->columns());
    }
    return spill;
}

template <typename Number> class BucketGram final : public Gram {
public:
    explicit BucketGram(const ScaledTerm& term)
        : term_(&term), narrow_(term), buckets_(term, spill_of<Number>(term)), caches_(term.maps.size()) {
        for (std::size_t m = 0; m < caches_.size(); ++m) {
            if (const DenseMap* map = term.maps[m]->dense()) {
                caches_[m] = std::make_unique<RowCache<Number>>(*map);
            }
        }
    }

private:
    using Bucket = GramBucket<Number>;
    static constexpr Index line = line_numbers<Number>;

    /// Products of smaller weights would be slow subnormals, and are lost to rounding anyway.
    static constexpr double negligible_weight = std::is_same_v<Number, float> ? 1e-12 : 1e-100;

    /// One form of the term of rank one that is being added.
    struct Factor {
        const double* weights = nullptr;
        /// Null for the column of ones.
        const Number* rows = nullptr;
        Index columns = 0;
    };

    /// Which forms are active in each lane of a block.
    struct Activity {
        /// 0 for a lane in which none is.
        std::array<std::uint64_t, max_lanes> patterns{};
        /// The columns of all the forms, and the sum over the lanes of those of the active ones.
        Index width = 0;
        double active_entries = 0;
    };

    void begin(Matrix& gram) override {
        target_ = &gram;
        buckets_.set_target(gram.setZero(term_->coefficients.rows(), term_->coefficients.rows()));
    }

    void add(const RankOne& rank_one, Index first_row) override {
        if (std::is_same_v<Number, double> && narrow_.add(rank_one, first_row, *target_)) {
            return;
        }
        const Activity activity = weigh(rank_one);
        const std::span<const Index> lanes = active_lanes(activity, rank_one.lanes);
        fetch_rows(rank_one, first_row, lanes);
        if (sorting_pays(activity, std::ssize(lanes))) {
            add_sorted(rank_one, activity, lanes);
        } else {
            add_whole(rank_one, lanes);
        }
    }

    void finish() override { buckets_.empty_all(); }

    /// Sets each factor's weights and columns.
    Activity weigh(const RankOne& rank_one) {
        weights_.resize(std::max(weights_.size(), rank_one.forms.size()));
        factors_.clear();
        Activity activity;
        for (Index k = 0; k < std::ssize(rank_one.forms); ++k) {
            const std::uint64_t code = pattern_code(rank_one.forms[k], rank_one.sign);
            const double* slope = rank_one.slopes[k];
            double* weight = weights_[k].data();
            each_lane(rank_one.lanes, [=, root = rank_one.root](Index i) {
                const double v = root[i] * slope[i];
                weight[i] = std::abs(v) < negligible_weight ? 0 : v;
            });
            each_lane(rank_one.lanes, [=, pattern = activity.patterns.data()](Index i) {
                pattern[i] ^= code & -static_cast<std::uint64_t>(weight[i] != 0);
            });
            const double active = lane_sum(rank_one.lanes, [=](Index i) { return weight[i] != 0 ? 1.0 : 0.0; });
            const Index columns = term_->map_of(rank_one.forms[k]).columns();
            factors_.push_back({.weights = weight, .columns = columns});
            activity.width += columns;
            activity.active_entries += active * static_cast<double>(columns);
        }
        return activity;
    }

    std::span<const Index> active_lanes(const Activity& activity, Index lanes) {
        Index count = 0;
        for (Index lane = 0; lane < lanes; ++lane) {
            lanes_[count] = lane;
            count += activity.patterns[lane] != 0 ? 1 : 0;
        }
        return std::span(lanes_).first(count);
    }

    /// Sets each factor's rows. Neighbouring forms mostly share their map.
    void fetch_rows(const RankOne& rank_one, Index first_row, std::span<const Index> lanes) {
        int last_map = none;
        const Number* rows = nullptr;
        for (Index k = 0; k < std::ssize(factors_); ++k) {
            if (const int map = term_->forms[rank_one.forms[k]].map; std::exchange(last_map, map) != map) {
                rows = caches_[map] == nullptr ? nullptr : caches_[map]->block(first_row, lanes);
            }
            factors_[k].rows = rows;
        }
    }

    /// Whether leaving out the zeros saves more than sorting costs. A row of width w costs w (w + line).
    [[nodiscard]] bool sorting_pays(const Activity& activity, Index rows) const {
        const auto cost = [](double row_width) { return row_width * (row_width + line); };
        const auto width = static_cast<double>(activity.width);
        const double mean_width = activity.active_entries / static_cast<double>(std::max<Index>(rows, 1));
        const bool is_crowded = std::ssize(factors_) > most_sorted_forms && mean_width > crowded_share * width;
        return !is_crowded && cost(width) >= sorted_product_cost * cost(mean_width) + sorting_cost_in_lines * line;
    }

    /// Each row goes, without its zeros, to the bucket of its pattern.
    void add_sorted(const RankOne& rank_one, const Activity& activity, std::span<const Index> lanes) {
        for (const Index lane : lanes) {
            Bucket& bucket = buckets_.find(activity.patterns[lane], rank_one.sign, [&](std::vector<int>& forms) {
                for (Index k = 0; k < std::ssize(factors_); ++k) {
                    if (factors_[k].weights[lane] != 0) {
                        forms.push_back(rank_one.forms[k]);
                    }
                }
            });
            Number* to = bucket.free_rows();
            ++bucket.filled;
            for (const Factor& factor : factors_) {
                to = factor.weights[lane] != 0 ? write(factor, lane, to) : to;
            }
        }
    }

    /// All rows go, with their zeros, to the bucket of all the forms.
    void add_whole(const RankOne& rank_one, std::span<const Index> lanes) {
        std::uint64_t pattern = 0;
        for (const int form : rank_one.forms) {
            pattern ^= pattern_code(form, rank_one.sign);
        }
        Bucket& bucket = buckets_.find(pattern, rank_one.sign, [&](std::vector<int>& forms) {
            forms.assign(rank_one.forms.begin(), rank_one.forms.end());
        });
        const Index stride = bucket.stride;
        while (!lanes.empty()) {
            Number* corner = bucket.free_rows();
            const std::span some = lanes.first(std::min<std::size_t>(lanes.size(), Bucket::capacity - bucket.filled));
            for (const Factor factor : factors_) {
                Number* to = corner;
                for (const Index lane : some) {
                    write(factor, lane, std::exchange(to, to + stride));
                }
                corner += factor.columns;
            }
            bucket.filled += std::ssize(some);
            lanes = lanes.subspan(some.size());
        }
    }

    /// Writes weight * x in whole packets, and returns its end. What spills over is zeros, which the next form
    /// overwrites.
    static Number* write(const Factor& factor, Index lane, Number* to) {
        using Line = Eigen::Array<Number, line, 1>;
        const auto weight = static_cast<Number>(factor.weights[lane]);
        if (factor.rows == nullptr) {
            *to = weight;
            return to + 1;
        }
        const Number* x = factor.rows + lane * padded<Number>(factor.columns);
        for (Index c = 0; c < factor.columns; c += line) {
            Eigen::Map<Line>(to + c) = weight * Eigen::Map<const Line>(x + c);
        }
        return to + factor.columns;
    }

    const ScaledTerm* term_;
    Matrix* target_ = nullptr;
    NarrowGram narrow_;
    GramBuckets<Number> buckets_;
    /// For each map, or null for the column of ones.
    std::vector<std::unique_ptr<RowCache<Number>>> caches_;
    std::vector<LaneScratch> weights_;
    std::vector<Factor> factors_;
    std::array<Index, max_lanes> lanes_{};
};

} // namespace

bool Gram::suits(const ScaledTerm& term) {
    return !term.origin.needs_rows &&
           std::ranges::all_of(term.maps, [](const auto& map) { return map->has_dense_gram(); });
}

std::unique_ptr<Gram> Gram::for_term(const ScaledTerm& term, Precision precision) {
    DCMC_INVARIANT(suits(term));
    if (precision == Precision::Single) {
        return std::make_unique<BucketGram<float>>(term);
    }
    return std::make_unique<BucketGram<double>>(term);
}

} // namespace dcmc::runtime
