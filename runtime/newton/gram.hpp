#pragma once

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/scaling/problem.hpp"

#include <memory>

namespace dcmc::runtime {

/// Sums the rows' rank-one terms (v kron x)(v kron x)^T into the Hessian in beta.
///
/// Most rows touch few forms. Rows with the same active forms collect in one bucket, which is added
/// by a rank-k update of just those forms' blocks. Where most rows touch most forms, they all share
/// one bucket.
class Gram {
public:
    /// `rough` sums in single precision, which is enough for a damped step.
    static std::unique_ptr<Gram> for_term(const ScaledTerm& stage, bool rough);

    Gram() = default;
    Gram(const Gram&) = delete;
    Gram& operator=(const Gram&) = delete;
    virtual ~Gram() = default;

    /// Terms go to the lower triangle of `hessian` until `finish`.
    virtual void begin(Matrix& hessian) = 0;
    virtual void add(const RankOne& term, Index first_row) = 0;
    virtual void finish() = 0;
};

} // namespace dcmc::runtime
