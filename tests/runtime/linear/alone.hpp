// Calls the solver for linear forms on its own, so that the general one cannot stand in for it.

#pragma once

#include "runtime/linear/linear_solve.hpp"
#include "tests/runtime/design/mixed_data.hpp"

namespace dcmc::tests {

using runtime::Program;
using runtime::Result;

inline Result solve_alone(const Program& program, const runtime::Options& options = {.threads = 1}) {
    std::shared_ptr<runtime::linear::Machinery> kept;
    return runtime::linear::solve_linear(program, options, runtime::Deadline(options), kept);
}

inline Result certify_alone(const Program& program, const Numbers& point) {
    const runtime::Options options{.threads = 1};
    return runtime::linear::certify_linear(program, point, options, runtime::Deadline(options));
}

inline Vector with_noise(const Vector& signal, Random& random) {
    return signal + normal_vector(random, signal.size());
}

/// The slopes in w of half the mean squared error.
inline Vector least_squares_slopes(const MixedData& data, const Vector& y, const Numbers& theta) {
    Vector residuals = Vector::Constant(y.size(), theta.back()) - y;
    for (Index j = 0; j < data.x.cols(); ++j) {
        residuals += theta[j] * data.x.col(j);
    }
    CHECK(std::abs(residuals.mean()) < 1e-9);
    return data.x.transpose().lazyProduct(residuals) / static_cast<double>(y.size());
}

} // namespace dcmc::tests
