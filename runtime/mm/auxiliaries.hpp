// The paper's auxiliary variables r and s. For a loss phi_up(u) + phi_down(u) it minimises phi_up(r) + phi_down(s) over
// r >= U(u) and s <= L(u), with a proximal term on r and s. Each is eliminated in closed form (see `Lift`), so all that
// is kept of them is their current values, as frozen columns of the lifted surrogate.

#pragma once

#include "runtime/evaluation/surrogate.hpp"

namespace dcmc::runtime {

class Auxiliaries {
public:
    Auxiliaries(const Problem& problem, Surrogate& surrogate) : problem_(&problem), surrogate_(&surrogate) {}

    /// New values for all of them, and the proximal term that those cost.
    struct Move {
        /// For each term, one column for each lift.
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
    Matrix::ColXpr column(int term, int index) {
        return surrogate_->evaluator().frozen(term).col(surrogate_->frozen_index(term, index));
    }

    const Problem* problem_;
    Surrogate* surrogate_;
};

} // namespace dcmc::runtime
