// The second-order expansion F + g.d + d^T H d / 2 of an evaluator's function at a point. A Newton system pulls H from
// it, and the same pass over the rows gives F and g.

#pragma once

#include "runtime/evaluation/evaluator.hpp"

#include <cmath>
#include <utility>

namespace dcmc::runtime {

class Expansion final : public HessianSource {
public:
    /// The evaluator's frozen numbers and multipliers must stay as they are while a system uses it.
    Expansion(Evaluator& evaluator, Vector point, Pass pass)
        : evaluator_(&evaluator), point_(std::move(point)), pass_(pass) {
        pass_.order = Order::Hessian;
    }

    /// Makes H so stiff along a direction, or in a coordinate, that a Newton step does not move there.
    void hold(const Vector& direction) { held_directions_.push_back(direction.normalized()); }
    void hold(Index coordinate) { held_coordinates_.push_back(coordinate); }

    void emit(HessianCollector& collector) override {
        // A direction mixes with the others in the factorisation, and this leaves them half of their digits. A
        // coordinate does not.
        constexpr double direction_stiffness = 1e8;
        constexpr double coordinate_stiffness = 1e30;
        total_ = evaluator_->evaluate(point_, pass_, &gradient_, &collector);
        for (const Vector& direction : held_directions_) {
            collector.add_outer(std::sqrt(direction_stiffness) * direction);
        }
        for (const Index coordinate : held_coordinates_) {
            collector.add_diagonal(coordinate, coordinate_stiffness);
        }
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
    std::vector<Vector> held_directions_;
    std::vector<Index> held_coordinates_;
};

} // namespace dcmc::runtime
