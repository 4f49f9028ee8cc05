// The memory of L-BFGS: the latest moves s, with the changes y of the gradient along them.

#pragma once

#include "runtime/support/linear_algebra.hpp"

#include <deque>
#include <functional>

namespace dcmc::runtime {

class Secants {
public:
    using Solve = std::function<Vector(const Vector&)>;

    explicit Secants(std::size_t capacity) : capacity_(capacity) {}

    /// One along which the slope hardly rose is left out.
    void add(Vector move, Vector change);
    void clear() { secants_.clear(); }
    [[nodiscard]] bool empty() const { return secants_.empty(); }

    /// -H^-1 gradient, by the two loops around `solve`, which is scaled to agree with the latest secant.
    [[nodiscard]] Vector direction(const Vector& gradient, const Solve& solve) const;

private:
    struct Secant {
        Vector move;
        Vector change;
        double product = 0;
    };

    std::size_t capacity_;
    std::deque<Secant> secants_;
};

} // namespace dcmc::runtime
