#include "runtime/separable/support_factor.hpp"

#include "runtime/design/bordered_factor.hpp"
#include "runtime/support/lanes.hpp"

#include <cmath>

namespace dcmc::runtime::linear {
namespace {

/// A pivot below this share of its diagonal entry is mostly the rounding error of the Gram matrix.
constexpr double least_pivot_share = 1e-12;

} // namespace

void SupportFactor::clear() {
    support_.clear();
    added_.clear();
    held_.clear();
}

void SupportFactor::reserve(Index places, Index coordinates) {
    held_.resize(coordinates);
    if (places > lower_.rows()) {
        const Index room = std::min(coordinates, places + places / 2 + 2 * line_doubles);
        lower_.conservativeResize(room, room);
    }
}

void SupportFactor::reset(const Matrix& gram, std::vector<int> support, std::vector<double> added) {
    clear();
    const Index count = std::ssize(support);
    reserve(count, gram.rows());
    for (Index b = 0; b < count; ++b) {
        for (Index a = b; a < count; ++a) {
            lower_(a, b) = gram(support[a], support[b]);
        }
        lower_(b, b) += added[b];
    }
    bool is_definite = factorise_in_place(lower_.topLeftCorner(count, count));
    for (Index b = 0; b < count && is_definite; ++b) {
        is_definite = lower_(b, b) * lower_(b, b) > least_pivot_share * gram(support[b], support[b]);
    }
    if (is_definite) {
        std::ranges::for_each(support, [&](int k) { held_[k] = true; });
        support_ = std::move(support);
        added_ = std::move(added);
    }
}

double SupportFactor::add(const Matrix& gram, int k, double added) {
    const Index count = size();
    reserve(count + 1, gram.rows());
    Vector row = gram.col(k)(support_);
    solve_lower(lower(), row);
    const double pivot = gram(k, k) + added - row.squaredNorm();
    if (pivot > least_pivot_share * gram(k, k)) {
        lower_.row(count).head(count) = row;
        lower_(count, count) = std::sqrt(pivot);
        support_.push_back(k);
        added_.push_back(added);
        held_[k] = true;
    }
    return pivot;
}

/// The rows below move up, and rotations fold the lost column into the later ones, which move left.
void SupportFactor::remove_at(Index place) {
    const Index count = size() - 1;
    Vector lost = lower_.col(place).segment(place + 1, count - place);
    for (Index b = 0; b < place; ++b) {
        double* column = lower_.col(b).data();
        std::copy(column + place + 1, column + count + 1, column + place);
    }
    for (Index b = place; b < count; ++b) {
        const double* from = &lower_(b + 1, b + 1);
        double* to = &lower_(b, b);
        double* rest = &lost[b - place];
        const double length = std::sqrt(from[0] * from[0] + rest[0] * rest[0]);
        each_lane(count - b, [=, cosine = from[0] / length, sine = rest[0] / length](Index i) {
            to[i] = cosine * from[i] + sine * rest[i];
            rest[i] = cosine * rest[i] - sine * from[i];
        });
    }
    held_[support_[place]] = false;
    support_.erase(support_.begin() + place);
    added_.erase(added_.begin() + place);
}

void SupportFactor::solve(Eigen::Ref<Matrix> columns) const { // NOLINT(performance-unnecessary-value-param)
    solve_lower(lower(), columns);
    solve_lower_transposed(lower(), columns);
}

} // namespace dcmc::runtime::linear
