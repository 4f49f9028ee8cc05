#include "runtime/gram.hpp"

#include "runtime/lanes.hpp"
#include "runtime/random.hpp"

#include <array>

namespace dcmc::runtime {
namespace {

constexpr Index bucket_rows = 96;
constexpr Index max_buckets = 128;
constexpr std::size_t table_size = 4 * max_buckets;

template <typename Number> using MatrixView = Eigen::Map<Eigen::Matrix<Number, Eigen::Dynamic, Eigen::Dynamic>>;

/// A matrix in memory that only ever grows.
template <typename Number> MatrixView<Number> view_in(Vector& memory, Index rows, Index columns) {
    if (memory.size() < rows * columns) {
        memory.resize(rows * columns);
    }
    return {reinterpret_cast<Number*>(memory.data()), rows, columns};
}

} // namespace

Gram::Gram(const Stage& stage) : stage_(&stage), table_(table_size, none) {}

void Gram::begin(Matrix& hessian, bool rough) {
    hessian_ = &hessian;
    rough_ = rough;
    hessian.setZero(stage_->coefficients.rows(), stage_->coefficients.rows());
}

void Gram::add(const RankOne& term, Index first_row) {
    const double* root = term.root;
    Index width = 0;
    double entries = 0;
    for (Index k = 0; k < std::ssize(term.forms); ++k) {
        const double* slope = term.slopes[k];
        const Index columns = design_of(term.forms[k]).columns();
        width += columns;
        entries += static_cast<double>(columns) *
                   lane_sum(term.lanes, [=](Index i) { return root[i] * slope[i] != 0 ? 1.0 : 0.0; });
    }
    if (entries < 0.4 * static_cast<double>(width * term.lanes)) {
        add_by_pattern(term, first_row);
    } else if (rough_) {
        add_whole<float>(term, first_row, width);
    } else {
        add_whole<double>(term, first_row, width);
    }
}

template <typename Number> void Gram::add_whole(const RankOne& term, Index first_row, Index width) {
    MatrixView<Number> factors = view_in<Number>(factors_, term.lanes, width);
    Index column = 0;
    for (Index k = 0; k < std::ssize(term.forms); ++k) {
        const Design& design = design_of(term.forms[k]);
        LaneScratch v;
        each_lane(term.lanes, [&, slope = term.slopes[k]](Index i) {
            v[i] = term.root[i] * slope[i];
            v[i] = std::abs(v[i]) < 1e-15 ? 0 : v[i]; // Products of smaller numbers would be slow subnormals.
        });
        for (Index c = 0; c < design.columns(); ++c) {
            Number* to = &factors(0, column++);
            if (design.is_constant()) {
                each_lane(term.lanes, [&](Index i) { to[i] = static_cast<Number>(v[i]); });
            } else {
                const double* x = design.block(first_row).col(c).data();
                each_lane(term.lanes, [&](Index i) { to[i] = static_cast<Number>(v[i] * x[i]); });
            }
        }
    }
    MatrixView<Number> product = view_in<Number>(product_, width, width);
    product.setZero();
    product.template selfadjointView<Eigen::Lower>().rankUpdate(factors.transpose());
    scatter(product.data(), width, term.forms, term.sign);
}

void Gram::add_by_pattern(const RankOne& term, Index first_row) {
    std::array<std::uint64_t, max_lanes> patterns{};
    Index stride = 0;
    blocks_.clear();
    for (Index k = 0; k < std::ssize(term.forms); ++k) {
        const std::uint64_t code = mix_bits(2 * term.forms[k] + (term.sign > 0 ? 1 : 2));
        each_lane(term.lanes, [&, slope = term.slopes[k]](Index i) {
            patterns[i] ^= term.root[i] * slope[i] != 0 ? code : 0;
        });
        const Design& design = design_of(term.forms[k]);
        blocks_.push_back(design.is_constant() ? nullptr : design.block(first_row).data());
        stride = design.is_constant() ? stride : design.block(first_row).outerStride();
    }
    for (Index lane = 0; lane < term.lanes; ++lane) {
        if (patterns[lane] == 0) {
            continue;
        }
        Bucket& bucket = bucket_for(patterns[lane], term, lane);
        double* to = bucket.rows.data() + bucket.filled * bucket.width;
        Index k = 0;
        for (const int form : bucket.forms) {
            while (term.forms[k] != form) {
                ++k;
            }
            const double v = term.root[lane] * term.slopes[k][lane];
            if (blocks_[k] == nullptr) {
                *to++ = v;
                continue;
            }
            const double* x = blocks_[k] + lane;
            for (Index c = 0, columns = design_of(form).columns(); c < columns; ++c) {
                *to++ = v * x[c * stride];
            }
        }
        if (++bucket.filled == bucket_rows) {
            flush(bucket);
        }
    }
}

Gram::Bucket& Gram::bucket_for(std::uint64_t pattern, const RankOne& term, Index lane) {
    std::size_t place = pattern % table_size;
    for (; table_[place] != none; place = (place + 1) % table_size) {
        if (buckets_[table_[place]].pattern == pattern) {
            return buckets_[table_[place]];
        }
    }
    if (used_ == max_buckets) {
        finish();
        place = pattern % table_size;
    }
    if (used_ == std::ssize(buckets_)) {
        buckets_.emplace_back();
    }
    table_[place] = static_cast<int>(used_);
    Bucket& bucket = buckets_[used_++];
    bucket.pattern = pattern;
    bucket.sign = term.sign;
    bucket.width = 0;
    bucket.forms.clear();
    for (Index k = 0; k < std::ssize(term.forms); ++k) {
        if (term.root[lane] * term.slopes[k][lane] != 0) {
            bucket.forms.push_back(term.forms[k]);
            bucket.width += design_of(term.forms[k]).columns();
        }
    }
    bucket.rows.resize(std::max<std::size_t>(bucket.rows.size(), bucket.width * bucket_rows));
    return bucket;
}

void Gram::flush(Bucket& bucket) {
    if (bucket.filled == 0) {
        return;
    }
    MatrixView<double> product = view_in<double>(product_, bucket.width, bucket.width);
    product.setZero();
    product.selfadjointView<Eigen::Lower>().rankUpdate(
        MatrixView<double>(bucket.rows.data(), bucket.width, bucket.filled));
    scatter(product.data(), bucket.width, bucket.forms, bucket.sign);
    bucket.filled = 0;
}

/// Adds the lower triangle of a product over these forms to their blocks of the Hessian.
template <typename Number> void Gram::scatter(const Number* product, Index stride, std::span<const int> forms, double sign) {
    Index column = 0;
    for (Index b = 0; b < std::ssize(forms); ++b) {
        for (Index c = 0; c < design_of(forms[b]).columns(); ++c, ++column) {
            double* to = &(*hessian_)(0, stage_->forms[forms[b]].offset + c);
            const Number* from = product + column * stride + column;
            for (Index a = b; a < std::ssize(forms); ++a) {
                const Index skipped = a == b ? c : 0;
                const Index count = design_of(forms[a]).columns() - skipped;
                double* block = to + stage_->forms[forms[a]].offset + skipped;
                each_lane(count, [=](Index i) { block[i] += sign * from[i]; });
                from += count;
            }
        }
    }
}

void Gram::finish() {
    for (Index b = 0; b < used_; ++b) {
        flush(buckets_[b]);
    }
    used_ = 0;
    std::ranges::fill(table_, none);
}

} // namespace dcmc::runtime
