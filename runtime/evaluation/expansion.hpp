// The second-order expansion F + g.d + d^T H d / 2 of an evaluator's function at a point. A Newton system pulls H from
// it, and the same pass over the rows gives F and g.

#pragma once

#include "runtime/evaluation/evaluator.hpp"

#include <utility>

namespace dcmc::runtime {

class Expansion final : public HessianSource {
public:
    /// The evaluator's frozen numbers and multipliers must stay as they are while a system uses it.
    Expansion(Evaluator& evaluator, Vector point, Pass pass)
        : evaluator_(&evaluator), point_(std::move(point)), pass_(pass) {
        pass_.order = Order::Hessian;
    }

    void emit(HessianCollector& collector) override {
        total_ = evaluator_->evaluate(point_, pass_, &gradient_, &collector);
    }

    /// These are set once a system has pulled.
    [[nodiscard]] const Evaluation& total() const { return total_; }
    [[nodiscard]] const Vector& gradient() const { return gradient_; }

private:
    Evaluator* evaluator_;
    Vector point_;
    Pass pass_;
    Evaluation total_;
    Vector gradient_;
};

} // namespace dcmc::runtime
