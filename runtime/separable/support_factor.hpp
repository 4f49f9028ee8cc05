// The Cholesky factor L L^T of a Gram matrix plus a diagonal, on a support that changes a coordinate at a time. A
// change costs the square of the support's size, where a new factor costs the cube.

#pragma once

#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime::linear {

class SupportFactor {
public:
    /// The coordinates, in the order of L.
    [[nodiscard]] const std::vector<int>& support() const { return support_; }
    [[nodiscard]] Index size() const { return std::ssize(support_); }
    [[nodiscard]] bool holds(int k) const { return k < std::ssize(held_) && held_[k]; }
    /// What was added to the diagonal at this place of the support.
    [[nodiscard]] double added_at(Index place) const { return added_[place]; }
    [[nodiscard]] auto lower() const { return lower_.topLeftCorner(size(), size()); }

    void clear();

    /// Factors anew. If the matrix is not clearly definite, the support is left empty.
    void reset(const Matrix& gram, std::vector<int> support, std::vector<double> added);

    /// Adds a coordinate, unless the matrix would not be clearly definite. Either way it returns the pivot: the
    /// curvature along the coordinate when the support follows it.
    double add(const Matrix& gram, int k, double added);

    void remove_at(Index place);

    /// Multiplies by the inverse, in the order of the support.
    void solve(Eigen::Ref<Matrix> columns) const;

private:
    void reserve(Index places, Index coordinates);

    Matrix lower_;
    std::vector<int> support_;
    std::vector<double> added_;
    std::vector<bool> held_;
};

} // namespace dcmc::runtime::linear
