// The maximum of several arguments and its two smoothings, on a block of rows.
//
//                 value                                      gradient p                    Hessian
//     soft        log(sum exp(sigma u)) / sigma              softmax(sigma u)              sigma (diag p - p p^T)
//     proximal    p.u - |p - lambda|^2 / (2 sigma)           the projection of             sigma (I - 1 1^T / |S|)
//                                                            lambda + sigma u onto the     on the support S of p
//                                                            simplex

#pragma once

#include "runtime/atoms/atom.hpp"

namespace dcmc::runtime {

/// Sets the value alone, to the largest argument.
void store_largest(const AtomBlock& block);

/// With the block's sigma, to single precision, which is enough for a search.
void rough_soft_maximum(const AtomBlock& block);

/// With sigma = 1, to double precision.
void log_sum_exp(const AtomBlock& block);

void proximal_maximum(const AtomBlock& block);

} // namespace dcmc::runtime
