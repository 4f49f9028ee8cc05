// The metric of a frame is the Gram matrix of the forms, with each form in each row measured in its own unit:
//
//     G = sum over terms, rows and forms of  share * S^2 * a a^T,    a = the form's gradient.
//
// The frame's coordinates give G a diagonal of 1. Where that leaves it nearly singular, as collinear columns and nearly
// parallel constraints do, they make it the identity.

#pragma once

#include "runtime/frame/sensitivity.hpp"

#include <functional>
#include <optional>
#include <span>

namespace dcmc::runtime {

/// Adds a term's part of the diagonal of G, leaving out the products of different columns. `visit` sees each block.
void add_metric_diagonal(Sensitivity& term, Vector& diagonal, const std::function<void(RowBlock)>& visit = {});

/// A change of coordinates: old = forward * new.
struct MetricWhitening {
    SparseMatrix forward;
    SparseMatrix inverse;
    /// The least pivot of G's factor that was brought to 1, over the largest.
    double collinearity = 1;
};

/// For coordinates with these units. It is empty if G is well conditioned, or is too large to factor.
std::optional<MetricWhitening> whiten_metric(std::span<Sensitivity> terms, const Vector& units);

} // namespace dcmc::runtime
