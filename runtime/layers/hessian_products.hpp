// Products with the Hessian of a layered sum, many at one point. Half of a product's work is in the values and adjoints
// there, so these are found once, in double precision, and kept in single. A product then only steers a step: which
// side of a kink a row is on, and every gradient, stay exact.

#pragma once

#include "runtime/layers/layered_sum.hpp"

namespace dcmc::runtime {

class HessianProducts {
public:
    /// It refers to the sum, and keeps as many of its blocks as fit in this memory, if most do.
    HessianProducts(LayeredSum<double>& sum, double most_bytes);

    /// For where the sum stands. Without `keeps`, products are in double precision. It returns its work in gradients.
    double prepare(bool keeps);

    /// product += H direction.
    void add(const Vector& direction, Vector& product);

    /// Of one product, in gradients.
    [[nodiscard]] double cost() const;

private:
    LayeredSum<double>* sum_;
    Index most_blocks_;
    /// The blocks that are kept come first.
    std::vector<Index> blocks_;
    Index kept_ = 0;
    std::vector<SavedBlock> states_;
    Eigen::VectorXf weights_;
    /// For each thread, and for each chunk.
    std::vector<LayeredInterpreter<float>> interpreters_;
    std::vector<Eigen::VectorXf> totals_;
};

} // namespace dcmc::runtime
