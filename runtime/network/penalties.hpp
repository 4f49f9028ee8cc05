// The terms of a network that read no data: its penalties and its constraints. They have a row for each summand, and
// cost little beside the loss, so the ordinary evaluators serve them. A proximal pass is of their surrogate.

#pragma once

#include "runtime/evaluation/surrogate.hpp"

namespace dcmc::runtime {

/// The Hessian sum_k sign_k v_k v_k^T, for the rows v_k of a matrix.
struct SignedRows {
    SparseMatrix rows;
    Vector signs;

    [[nodiscard]] Vector diagonal() const;
    void add_product(const Vector& direction, Vector& product) const;
};

class Penalties {
public:
    /// It refers to the problem, which has those terms alone.
    explicit Penalties(const Problem& problem) : problem_(&problem), objective_(problem, 1) {}

    void anchor(const Vector& point);
    void store_multipliers(const Vector& point, const Pass& pass);

    /// It sets the gradient.
    Evaluation evaluate(const Vector& point, Pass pass, Vector* gradient);
    SignedRows hessian(const Vector& point, Pass pass);
    /// That of the terms which are convex quadratics, such as a ridge.
    SignedRows constant_hessian(const Vector& point);

    /// The surrogate without smoothing.
    double majorant(const Vector& point) { return surrogate().evaluator().evaluate(point, {}).value; }

    /// The rows of linearised kinks whose pieces lie within this width of each other.
    std::int64_t count_ties(const Vector& point, double width);

private:
    Surrogate& surrogate();
    Evaluator& evaluator_for(const Pass& pass);

    const Problem* problem_;
    Evaluator objective_;
    std::optional<Surrogate> surrogate_;
};

} // namespace dcmc::runtime
