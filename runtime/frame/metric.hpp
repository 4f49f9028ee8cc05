// The metric of a frame is the Gram matrix of the forms, with each form in each row measured in its own unit:
//
//     G = sum over terms, rows and forms of  share * S^2 * a a^T,    a = the form's gradient.
//
// The frame's coordinates give G a diagonal of 1. Where that leaves it nearly singular, as collinear columns and nearly
// parallel constraints do, they make it the identity.

#pragma once

#include "runtime/frame/sensitivity.hpp"

#include <functional>
#include <span>

namespace dcmc::runtime {

/// Adds a term's part of the diagonal of G, leaving out the products of different columns. `visit` sees each block.
void add_metric_diagonal(Sensitivity& term, Vector& diagonal, const std::function<void(RowBlock)>& visit = {});

/// A change of coordinates: old = forward * new. The matrices are empty if none is needed.
struct MetricWhitening {
    SparseMatrix forward;
    SparseMatrix inverse;
    /// Among the pivots of G's factor, over the largest: the least that was brought to 1, and the least of all.
    double collinearity = 1;
    double least_pivot = 1;
};

/// For coordinates with these units. It does nothing if G is well conditioned, or is too large to factor.
MetricWhitening whiten_metric(std::span<Sensitivity> terms, const Vector& units);

} // namespace dcmc::runtime
