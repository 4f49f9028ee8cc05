#include "runtime/newton/gram.hpp"

#include "runtime/maps/dense_map.hpp"
#include "runtime/newton/rank_update.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/random.hpp"

#include <array>
#include <utility>

namespace dcmc::runtime {
namespace {

constexpr Index bucket_rows = 64;
constexpr Index max_buckets = 128;
constexpr Index max_product_entries = Index{1} << 21;
constexpr Index max_transposed_entries = Index{1} << 18;
constexpr std::size_t table_size = 4 * max_buckets;

template <typename Number> class BucketGram final : public Gram {
public:
    explicit BucketGram(const ScaledTerm& stage) : stage_(&stage), table_(table_size, none) {
        for (const auto& map : stage.maps) {
            const LinearMap& design = *map;
            const bool fits = stage.rows() * padded(design.columns()) <= max_transposed_entries;
            const Index rows = design.is_ones() ? 0 : std::max(max_lanes, fits ? stage.rows() : 0);
            spill_ = std::max(spill_, design.is_ones() ? 0 : padded(design.columns()) - design.columns());
            transposed_.push_back(
                {Numbers::Zero(rows * padded(design.columns())), std::vector<Index>(rows, none), fits});
        }
    }

private:
    using Numbers = Eigen::Array<Number, Eigen::Dynamic, 1>;
    static constexpr Index packet = row_alignment / sizeof(Number);
    using Packet = Eigen::Array<Number, packet, 1>;

    static Index padded(Index count) { return (count + packet - 1) / packet * packet; }

    /// A design row by row, as far as its rows have been asked for: all of a small one, else one block.
    struct Transposed {
        Numbers rows;
        /// The row of the design that each holds.
        std::vector<Index> held;
        bool is_whole = false;
    };

    struct Bucket {
        std::uint64_t pattern = 0;
        double sign = 1;
        std::vector<int> forms;
        Index width = 0;
        Index filled = 0;
        Numbers rows;
        Numbers product;
    };

    /// One form of the term that is being added.
    struct Factor {
        const double* weights;
        /// Null for a form without data.
        const Number* rows;
        Index columns;
    };

    /// With room for what `write` spills.
    Index stride_of(const Bucket& bucket) const { return padded(bucket.width + spill_); }

    [[nodiscard]] const LinearMap& design_of(int form) const { return stage_->map_of(form); }

    void begin(Matrix& hessian) override {
        hessian_ = &hessian;
        hessian.setZero(stage_->coefficients.rows(), stage_->coefficients.rows());
    }

    void add(const RankOne& term, Index first_row) override {
        // Products of smaller numbers would be slow subnormals, and are lost to rounding anyway.
        constexpr double negligible = std::is_same_v<Number, float> ? 1e-12 : 1e-100;
        const Index forms = std::ssize(term.forms);
        weights_.resize(std::max<std::size_t>(weights_.size(), forms));
        std::array<std::uint64_t, max_lanes> patterns{};
        double entries = 0;
        Index width = 0;
        for (Index k = 0; k < forms; ++k) {
            const std::uint64_t code = code_of(term, k);
            const double* slope = term.slopes[k];
            double* weight = weights_[k].data();
            each_lane(term.lanes, [=, root = term.root](Index i) {
                const double v = root[i] * slope[i];
                weight[i] = std::abs(v) < negligible ? 0 : v;
            });
            each_lane(term.lanes, [=, pattern = patterns.data()](Index i) {
                pattern[i] ^= code & -static_cast<std::uint64_t>(weight[i] != 0);
            });
            const double active = lane_sum(term.lanes, [=](Index i) { return weight[i] != 0 ? 1.0 : 0.0; });
            width += design_of(term.forms[k]).columns();
            entries += active * static_cast<double>(design_of(term.forms[k]).columns());
        }
        std::array<Index, max_lanes> lanes; // NOLINT(cppcoreguidelines-pro-type-member-init)
        Index count = 0;
        for (Index lane = 0; lane < term.lanes; ++lane) {
            lanes[count] = lane;
            count += patterns[lane] != 0 ? 1 : 0;
        }
        const std::span active_lanes(lanes.data(), count);
        factors_.clear();
        last_design_ = nullptr;
        for (Index k = 0; k < forms; ++k) {
            factors_.push_back({weights_[k].data(), rows_of(term.forms[k], first_row, active_lanes),
                                design_of(term.forms[k]).columns()});
        }
        // Sorting a row into a bucket costs about as much as a product of this width.
        const auto cost = [](double row_width) { return row_width * (row_width + packet); };
        const double mean_width = entries / static_cast<double>(std::max<Index>(count, 1));
        const bool many_patterns = forms > 12 && mean_width > 0.25 * static_cast<double>(width);
        if (many_patterns || cost(static_cast<double>(width)) < 2 * cost(mean_width) + 150.0 * packet) {
            add_whole(term, active_lanes);
            return;
        }
        for (const Index lane : active_lanes) {
            Bucket& bucket = bucket_for(patterns[lane], term, lane);
            Number* to = next_row(bucket);
            for (const Factor& factor : factors_) {
                to = factor.weights[lane] != 0 ? write(factor, lane, to) : to;
            }
        }
    }

    static std::uint64_t code_of(const RankOne& term, Index k) {
        return mix_bits(2 * term.forms[k] + (term.sign > 0 ? 1 : 2));
    }

    void add_whole(const RankOne& term, std::span<const Index> lanes) {
        std::uint64_t pattern = 0;
        for (Index k = 0; k < std::ssize(term.forms); ++k) {
            pattern ^= code_of(term, k);
        }
        Bucket& bucket = bucket_for(pattern, term, none);
        const Index stride = stride_of(bucket);
        while (!lanes.empty()) {
            const std::span some = lanes.first(std::min<std::size_t>(lanes.size(), bucket_rows - bucket.filled));
            Number* corner = bucket.rows.data() + bucket.filled * stride;
            for (const Factor factor : factors_) {
                Number* to = corner;
                for (const Index lane : some) {
                    write(factor, lane, std::exchange(to, to + stride));
                }
                corner += factor.columns;
            }
            lanes = lanes.subspan(some.size());
            if ((bucket.filled += std::ssize(some)) == bucket_rows) {
                flush(bucket);
            }
        }
    }

    const Number* rows_of(int form, Index first_row, std::span<const Index> lanes) {
        if (design_of(form).is_ones()) {
            return nullptr;
        }
        Transposed& transposed = transposed_[stage_->forms[form].map];
        const auto block = design_of(form).dense()->block(first_row);
        const Index stride = padded(block.cols());
        const Index first = transposed.is_whole ? first_row : 0;
        Number* rows = transposed.rows.data() + first * stride;
        if (std::exchange(last_design_, &transposed) == &transposed) {
            return rows;
        }
        for (const Index lane : lanes) {
            if (std::exchange(transposed.held[first + lane], first_row + lane) != first_row + lane) {
                for (Index c = 0; c < block.cols(); ++c) {
                    rows[lane * stride + c] = static_cast<Number>(block(lane, c));
                }
            }
        }
        return rows;
    }

    /// It writes whole packets. What spills over is zeros, which the next form overwrites.
    static Number* write(const Factor& factor, Index lane, Number* to) {
        const auto weight = static_cast<Number>(factor.weights[lane]);
        if (factor.rows == nullptr) {
            *to = weight;
            return to + 1;
        }
        const Number* x = factor.rows + lane * padded(factor.columns);
        for (Index c = 0; c < factor.columns; c += packet) {
            Eigen::Map<Packet>(to + c) = weight * Eigen::Map<const Packet>(x + c);
        }
        return to + factor.columns;
    }

    Number* next_row(Bucket& bucket) {
        if (bucket.filled == bucket_rows) {
            flush(bucket);
        }
        return bucket.rows.data() + bucket.filled++ * stride_of(bucket);
    }

    void flush(Bucket& bucket) const {
        rank_update(bucket.rows.data(), std::exchange(bucket.filled, 0), bucket.width, stride_of(bucket),
                    bucket.product.data());
    }

    Bucket& bucket_for(std::uint64_t pattern, const RankOne& term, Index lane) {
        std::size_t place = pattern % table_size;
        for (; table_[place] != none; place = (place + 1) % table_size) {
            if (buckets_[table_[place]].pattern == pattern) {
                return buckets_[table_[place]];
            }
        }
        if (used_ == max_buckets || product_entries_ > max_product_entries) {
            finish();
            place = pattern % table_size;
        }
        table_[place] = static_cast<int>(used_);
        return open_bucket(pattern, term, lane);
    }

    /// With the forms that are active in `lane`, or with all of them for `none`.
    Bucket& open_bucket(std::uint64_t pattern, const RankOne& term, Index lane) {
        buckets_.resize(std::max<std::size_t>(buckets_.size(), used_ + 1));
        Bucket& bucket = buckets_[used_++];
        bucket.pattern = pattern;
        bucket.sign = term.sign;
        bucket.width = 0;
        bucket.forms.clear();
        for (Index k = 0; k < std::ssize(term.forms); ++k) {
            if (lane == none || factors_[k].weights[lane] != 0) {
                bucket.forms.push_back(term.forms[k]);
                bucket.width += factors_[k].columns;
            }
        }
        const Index stride = stride_of(bucket);
        if (bucket.product.size() < stride * stride ||
            bucket.product.size() > std::max<Index>(4 * stride * stride, 1 << 14)) {
            bucket.rows.setZero(bucket_rows * stride);
            bucket.product.resize(stride * stride);
        }
        bucket.product.head(stride * stride).setZero();
        product_entries_ += stride * stride;
        return bucket;
    }

    /// Adds the lower triangle of a bucket's product to its forms' blocks of the Hessian.
    void scatter(const Bucket& bucket) {
        const std::vector<int>& forms = bucket.forms;
        Index column = 0;
        for (Index b = 0; b < std::ssize(forms); ++b) {
            for (Index c = 0; c < design_of(forms[b]).columns(); ++c, ++column) {
                double* to = &(*hessian_)(0, stage_->forms[forms[b]].offset + c);
                const Number* from = bucket.product.data() + column * stride_of(bucket) + column;
                for (Index a = b; a < std::ssize(forms); ++a) {
                    const Index skipped = a == b ? c : 0;
                    const Index count = design_of(forms[a]).columns() - skipped;
                    double* block = to + stage_->forms[forms[a]].offset + skipped;
                    each_lane(count, [=, sign = bucket.sign](Index i) { block[i] += sign * from[i]; });
                    from += count;
                }
            }
        }
    }

    void finish() override {
        for (Bucket& bucket : std::span(buckets_).first(used_)) {
            flush(bucket);
            scatter(bucket);
        }
        used_ = product_entries_ = 0;
        std::ranges::fill(table_, none);
    }

    const ScaledTerm* stage_;
    Matrix* hessian_ = nullptr;
    std::vector<Bucket> buckets_;
    Index spill_ = 0;
    Index used_ = 0;
    Index product_entries_ = 0;
    /// Open addressing, from a pattern to its bucket.
    std::vector<int> table_;
    std::vector<Transposed> transposed_;
    /// The one that is up to date for the term being added.
    const Transposed* last_design_ = nullptr;
    std::vector<LaneScratch> weights_;
    std::vector<Factor> factors_;
};

} // namespace

std::unique_ptr<Gram> Gram::for_term(const ScaledTerm& stage, bool rough) {
    if (rough) {
        return std::make_unique<BucketGram<float>>(stage);
    }
    return std::make_unique<BucketGram<double>>(stage);
}

} // namespace dcmc::runtime
