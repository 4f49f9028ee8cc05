// The buckets of a Gram matrix (see gram.hpp): a hash table from a pattern of active forms to the rows that have it,
// and to the sum of their products.

#pragma once

#include "runtime/newton/rank_update.hpp"
#include "runtime/scaling/scaled_term.hpp"
#include "runtime/support/lanes.hpp"

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace dcmc::runtime {

template <typename Number> struct GramBucket {
    /// The rows of one rank-k update: enough to pay for loading and storing the product.
    static constexpr Index capacity = 64;

    /// A hash of `forms` and `sign`.
    std::uint64_t pattern = 0;
    double sign = 1;
    std::vector<int> forms;
    /// The columns of those forms, and the distance between rows.
    Index width = 0;
    Index stride = 0;
    /// The rows that are not in the product yet.
    Index filled = 0;
    Eigen::ArrayX<Number> rows;
    Eigen::ArrayX<Number> product;

    /// Room for at least one more row, which the caller counts in `filled`.
    Number* free_rows() {
        if (filled == capacity) {
            flush();
        }
        return rows.data() + filled * stride;
    }

    void flush() { rank_update(rows.data(), std::exchange(filled, 0), width, stride, product.data()); }
};

template <typename Number> class GramBuckets {
public:
    using Bucket = GramBucket<Number>;

    /// Whoever writes a row may go `spill` numbers past its end.
    GramBuckets(const ScaledTerm& term, Index spill) : term_(&term), spill_(spill), table_(table_size, none) {}

    /// Where the buckets are emptied to.
    void set_target(Matrix& gram) { gram_ = &gram; }

    /// `list_forms` fills in the forms of a pattern that has no bucket yet.
    template <typename ListForms> Bucket& find(std::uint64_t pattern, double sign, ListForms list_forms) {
        std::size_t place = pattern % table_size;
        for (; table_[place] != none; place = (place + 1) % table_size) {
            if (buckets_[table_[place]].pattern == pattern) {
                return buckets_[table_[place]];
            }
        }
        if (used_ == most_buckets || product_entries_ > most_product_entries) {
            empty_all();
            place = pattern % table_size;
        }
        table_[place] = static_cast<int>(used_);
        buckets_.resize(std::max<std::size_t>(buckets_.size(), used_ + 1));
        Bucket& bucket = buckets_[used_++];
        bucket.pattern = pattern;
        bucket.sign = sign;
        bucket.forms.clear();
        list_forms(bucket.forms);
        make_room(bucket);
        return bucket;
    }

    void empty_all() {
        for (Bucket& bucket : std::span(buckets_).first(used_)) {
            bucket.flush();
            scatter(bucket);
        }
        used_ = product_entries_ = 0;
        std::ranges::fill(table_, none);
    }

private:
    /// Beyond either of these the buckets no longer stay in cache, and all are emptied.
    static constexpr Index most_buckets = 128;
    static constexpr Index most_product_entries = Index{1} << 21;
    /// With the table at most a quarter full, a search seldom probes twice.
    static constexpr std::size_t table_size = 4 * most_buckets;
    /// A bucket keeps the memory of its last use, unless that is both large and several times what it needs.
    static constexpr Index small_product_entries = Index{1} << 14;
    static constexpr Index most_oversize = 4;

    [[nodiscard]] Index columns_of(int form) const { return term_->map_of(form).columns(); }

    void make_room(Bucket& bucket) {
        bucket.width = 0;
        for (const int form : bucket.forms) {
            bucket.width += columns_of(form);
        }
        bucket.stride = padded<Number>(bucket.width + spill_);
        const Index entries = bucket.stride * bucket.stride;
        if (bucket.product.size() < entries ||
            bucket.product.size() > std::max(most_oversize * entries, small_product_entries)) {
            bucket.rows.setZero(Bucket::capacity * bucket.stride);
            bucket.product.resize(entries);
        }
        bucket.product.head(entries).setZero();
        product_entries_ += entries;
    }

    /// Adds the lower triangle of a bucket's product to its forms' blocks of G.
    void scatter(const Bucket& bucket) {
        const std::vector<int>& forms = bucket.forms;
        widths_.resize(forms.size());
        std::ranges::transform(forms, widths_.begin(), [&](int form) { return columns_of(form); });
        Index column = 0;
        for (Index b = 0; b < std::ssize(forms); ++b) {
            for (Index c = 0; c < widths_[b]; ++c, ++column) {
                double* to = &(*gram_)(0, term_->forms[forms[b]].offset + c);
                const Number* from = bucket.product.data() + column * bucket.stride + column;
                for (Index a = b; a < std::ssize(forms); ++a) {
                    const Index skipped = a == b ? c : 0;
                    const Index count = widths_[a] - skipped;
                    double* block = to + term_->forms[forms[a]].offset + skipped;
                    each_lane(count, [=, sign = bucket.sign](Index i) { block[i] += sign * from[i]; });
                    from += count;
                }
            }
        }
    }

    const ScaledTerm* term_;
    Index spill_;
    Matrix* gram_ = nullptr;
    std::vector<Bucket> buckets_;
    Index used_ = 0;
    Index product_entries_ = 0;
    /// Open addressing, from a pattern to its bucket.
    std::vector<int> table_;
    std::vector<Index> widths_;
};

} // namespace dcmc::runtime
