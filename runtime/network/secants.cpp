#include "runtime/network/secants.hpp"

namespace dcmc::runtime {

void Secants::add(Vector move, Vector change) {
    constexpr double least_cosine = 1e-8; // Below it, the sign of s.y may be rounding.
    const double product = move.dot(change);
    if (!(product > least_cosine * move.norm() * change.norm())) {
        return;
    }
    if (secants_.size() == capacity_) {
        secants_.pop_front();
    }
    secants_.push_back({std::move(move), std::move(change), product});
}

Vector Secants::direction(const Vector& gradient, const Solve& solve) const {
    Vector direction = -gradient;
    std::vector<double> weights(secants_.size());
    for (std::size_t k = secants_.size(); k-- > 0;) {
        weights[k] = secants_[k].move.dot(direction) / secants_[k].product;
        direction -= weights[k] * secants_[k].change;
    }
    direction = solve(direction);
    if (!secants_.empty()) {
        const Secant& latest = secants_.back();
        direction *= latest.product / latest.change.dot(solve(latest.change));
    }
    for (std::size_t k = 0; k < secants_.size(); ++k) {
        direction += (weights[k] - secants_[k].change.dot(direction) / secants_[k].product) * secants_[k].move;
    }
    return direction;
}

} // namespace dcmc::runtime
