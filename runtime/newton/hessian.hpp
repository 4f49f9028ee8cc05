// How a Newton system gets its matrix. The Hessian in phi of a sum over rows is a sum of terms of rank one,
//
//     H = sum of sign * v v^T,    v = C^T (s_1 x_1, s_2 x_2, ...),
//
// where C is the term's coefficients, x_f the row of form f's map, and s_f the slope in that form (see `RankOne`). A
// source passes over the rows and emits these. The system's collectors decide what becomes of them: a dense sum, a
// sparse one, or a list.

#pragma once

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime {

/// How finely H must be summed. Single precision is twice as fast, and is enough for a damped step.
enum class Precision { Single, Double };

/// Receives the Hessian of one term of the problem, chunk by chunk (see `ScaledTerm::chunks`).
class TermCollector {
public:
    TermCollector() = default;
    TermCollector(const TermCollector&) = delete;
    TermCollector& operator=(const TermCollector&) = delete;
    virtual ~TermCollector() = default;

    /// How many of the threads on offer may bring chunks at once. With one, the chunks come in order.
    virtual int begin(int /*threads*/) { return 1; }
    virtual void begin_chunk(Index /*chunk*/, int /*thread*/) {}
    virtual void add(const RankOne& rank_one, Index first_row, int thread) = 0;
    virtual void end_chunk(int /*thread*/) {}
    virtual void end() {}
};

class HessianCollector {
public:
    HessianCollector() = default;
    HessianCollector(const HessianCollector&) = delete;
    HessianCollector& operator=(const HessianCollector&) = delete;
    virtual ~HessianCollector() = default;

    virtual TermCollector& collector_of(int term) = 0;

    /// Adds v v^T for a v in phi that belongs to no single row.
    virtual void add_outer(const Vector& v) = 0;
    virtual void add_diagonal(Index coordinate, double value) = 0;
};

/// A function at a point.
class HessianSource {
public:
    HessianSource() = default;
    HessianSource(const HessianSource&) = delete;
    HessianSource& operator=(const HessianSource&) = delete;
    virtual ~HessianSource() = default;

    /// One pass over the rows. Each call emits the same Hessian.
    virtual void emit(HessianCollector& collector) = 0;
};

} // namespace dcmc::runtime
