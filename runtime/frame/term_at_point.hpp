// A term of a problem at a point of the user's parameters, a block of rows at a time: each gate's value, its first and
// second derivatives, and its terms (see magnitudes.hpp). All that a frame measures is read from these.

#pragma once

#include "runtime/circuit/magnitudes.hpp"
#include "runtime/scaling/scaled_term.hpp"

namespace dcmc::runtime {

class TermAtPoint {
public:
    /// It refers to the term, whose maps must be plain. `sizes` are those of the parameters.
    TermAtPoint(const ScaledTerm& term, const Vector& theta, const Vector& sizes);

    /// Evaluates a block. The terms are left as they were, unless they are asked for.
    void load(RowBlock block, bool with_terms);

    [[nodiscard]] const ScaledTerm& term() const { return *term_; }
    [[nodiscard]] const Circuit& circuit() const { return term_->plan.circuit; }
    /// The gate of the term's output, which for a constraint is the one below its indicator.
    [[nodiscard]] int output() const { return static_cast<int>(term_->source->circuit.size()) - 1; }
    [[nodiscard]] const Vector& beta() const { return beta_; }
    [[nodiscard]] const GateArrays& terms() const { return terms_; }
    [[nodiscard]] const BlockInterpreter& gates() const { return interpreter_; }
    BlockInterpreter& gates() { return interpreter_; }

private:
    const ScaledTerm* term_;
    BlockInterpreter interpreter_;
    GateArrays terms_;
    Vector beta_;
    Vector beta_terms_;
    std::vector<const double*> columns_;
};

} // namespace dcmc::runtime
