#include "runtime/layers/hessian_products.hpp"

#include "runtime/support/parallel.hpp"
#include "runtime/support/subnormals.hpp"

#include <numeric>

namespace dcmc::runtime {
namespace {

/// In gradients: of keeping a block, and of a product with and without that.
constexpr double keeping_cost = 1.3;
constexpr double kept_product_cost = 0.8;
constexpr double whole_product_cost = 2.5;
/// A smaller share of the blocks would save too little time for its memory.
constexpr double least_kept_share = 0.5;

Index blocks_within(const LayeredSum<double>& sum, double bytes) {
    const LayeredPlan& plan = sum.plan();
    const double each =
        static_cast<double>((plan.slots + std::ssize(plan.varies)) * slot_stride<float>) * sizeof(float);
    const auto all = static_cast<double>(sum.rows().blocks());
    return bytes / each < least_kept_share * all ? 0 : static_cast<Index>(std::min(all, bytes / each));
}

} // namespace

HessianProducts::HessianProducts(LayeredSum<double>& sum, double most_bytes)
    : sum_(&sum), most_blocks_(blocks_within(sum, most_bytes)), blocks_(sum.rows().blocks()) {
    std::iota(blocks_.begin(), blocks_.end(), 0);
}

double HessianProducts::prepare(bool keeps) {
    kept_ = keeps ? most_blocks_ : 0;
    if (kept_ == 0) {
        return 0;
    }
    states_.resize(kept_);
    weights_ = sum_->weights().cast<float>();
    sum_->visit_at_once(std::span(blocks_).first(kept_),
                        [&](Index block, LayeredInterpreter<double>& exact) { exact.save(states_[block]); });
    return keeping_cost * static_cast<double>(kept_) / static_cast<double>(blocks_.size());
}

double HessianProducts::cost() const {
    return std::lerp(whole_product_cost, kept_product_cost,
                     static_cast<double>(kept_) / static_cast<double>(blocks_.size()));
}

void HessianProducts::add(const Vector& direction, Vector& product) {
    if (kept_ < std::ssize(blocks_)) {
        sum_->add_hessian_product(direction, product, std::span(blocks_).subspan(kept_));
    }
    if (kept_ == 0) {
        return;
    }
    const LayeredPlan& plan = sum_->plan();
    const double size = std::max(direction.lpNorm<Eigen::Infinity>(), std::numeric_limits<double>::min());
    const Eigen::VectorXf in_weights = (plan.to_weights * direction / size).cast<float>();
    const Index chunks = sum_->chunks_for(kept_);
    const auto threads = static_cast<int>(std::min<Index>(sum_->threads(), chunks));
    totals_.resize(chunks);
    while (std::ssize(interpreters_) < threads) {
        interpreters_.emplace_back(plan);
    }
    parallel_for(chunks, threads, [&](Index c, int thread) {
        const WithoutSubnormals guard;
        totals_[c].setZero(weights_.size());
        for (Index b = c * kept_ / chunks; b < (c + 1) * kept_ / chunks; ++b) {
            interpreters_[thread].swap(states_[b], weights_.data());
            interpreters_[thread].add_hessian_product(in_weights.data(), totals_[c].data());
            interpreters_[thread].swap(states_[b], weights_.data());
        }
    });
    for (Index c = 1; c < chunks; ++c) {
        totals_[0] += totals_[c];
    }
    product.noalias() += plan.to_weights.transpose() * Vector(size * totals_[0].cast<double>());
}

} // namespace dcmc::runtime
