// A term at a point of the user's own parameters, on the raw columns, a block of rows at a time. Nothing here knows
// of units, smoothing or majorants.

#pragma once

#include "runtime/circuit/magnitudes.hpp"
#include "runtime/circuit/program.hpp"

#include <span>
#include <vector>

namespace dcmc::runtime {

class RawTerm {
public:
    /// It refers to the term, which must outlive it.
    explicit RawTerm(const Term& term);
    RawTerm(const RawTerm&) = delete;
    RawTerm& operator=(const RawTerm&) = delete;
    ~RawTerm() = default;

    /// The output in the rows of a block. The calls below are about this block and this point.
    const double* evaluate(RowBlock block, std::span<const double> theta);

    /// The output's terms (see magnitudes.hpp), for parameters of these sizes.
    const double* terms(std::span<const double> sizes);

    struct Lanes {
        const double* values;
        const double* terms;
    };

    /// Those of any gate, as the calls above left them.
    Lanes of_gate(int gate) { return {at_.value(gate), terms_[gate]}; }

    /// The output's change when a step in one parameter is added to the point.
    Lanes change(std::span<const double> step);

    /// Adds the derivative of sum_rows weight * output in each parameter, for the block's weights.
    void add_slopes(const double* weights, std::span<Slope> slopes);

    /// A form is held still if a ray moves it by no more than the `allowed` share of its terms.
    struct Holding {
        double allowed = 0;
        /// The largest share that was held.
        double found = 0;
    };

    /// The output and its terms at theta + length * ray. The block is then no longer at theta.
    Lanes follow_ray(RowBlock block, std::span<const double> theta, std::span<const double> ray, double length,
                     Holding& holding);

private:
    void select(RowBlock block);
    void forward() { at_.forward({.order = Order::Gradient}, {block_.lanes, columns_}); }

    const Term* term_;
    DerivativePlan plan_;
    BlockInterpreter at_;
    BlockInterpreter moved_;
    GateArrays terms_;
    RowBlock block_;
    std::vector<const double*> columns_;
};

} // namespace dcmc::runtime
