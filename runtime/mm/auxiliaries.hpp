#pragma once

#include "runtime/evaluation/surrogate.hpp"

namespace dcmc::runtime {

/// The paper's variables r and s in every row of a lifted model: see `Lift`.
class Auxiliaries {
public:
    Auxiliaries(const Problem& problem, Surrogate& surrogate) : problem_(&problem), surrogate_(&surrogate) {}

    struct Move {
        /// For each stage, one column for each lift.
        std::vector<Matrix> values;
        double proximal_term = 0;
    };

    /// The values that the subproblem gives them at `point`.
    Move move_to(const Vector& point);
    void take(const Move& move);

    /// Sets each to the value of the argument that it bounds.
    void reset(const Vector& point);

    /// Centres a proximal term of weight c, in internal units, on the current values.
    void set_weight(double c);

private:
    Matrix::ColXpr column(int stage, int index) {
        return surrogate_->evaluator().frozen(stage).col(surrogate_->frozen_index(stage, index));
    }

    const Problem* problem_;
    Surrogate* surrogate_;
};

} // namespace dcmc::runtime
