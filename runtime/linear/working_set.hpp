// A proximal Newton step on a working set: the support, and the parameters at rest that are nearest to leaving their
// kinks. The intercepts are eliminated from its Gram matrix, which centres the columns. With a quadratic loss that
// matrix and its factor are kept, and only grow, from step to step and along a path.

#pragma once

#include "runtime/composite/balance.hpp"
#include "runtime/separable/working_model.hpp"

namespace dcmc::runtime::linear {

class WorkingSet {
public:
    /// Whether the penalties are more than quadratics, and a set around the present support is small enough.
    [[nodiscard]] static bool suits(const Composite& composite);

    struct Request {
        const Allowance& allowance;
        /// It is added to the diagonal, and may be empty.
        const Vector& damping;
        /// The share of the present slopes that may be left, if the loss is not quadratic.
        double accuracy = 0;
        bool leaps = false;
        /// If positive, so much work goes into other supports (see exchanges.hpp).
        double search_work = 0;
    };

    Stride step(Composite& composite, const Request& request);

private:
    struct Newcomers {
        std::vector<int> parameters;
        /// So many were eager that this set is unlikely to be the last.
        bool is_early = false;
    };

    void clear(const Composite& composite);
    [[nodiscard]] Newcomers newcomers(const Composite& composite, const Request& request) const;
    void extend(Composite& composite, std::span<const int> added, const Vector& damping);

    /// The intercepts, and then the model's coordinates.
    Layout layout_;
    Index intercepts_ = 0;
    /// The factor L of the intercepts' Gram matrix, and L^-1 times its rows for the coordinates.
    Matrix intercept_factor_;
    Matrix crossing_;
    WorkingModel model_;
};

} // namespace dcmc::runtime::linear
