// Sums the lower triangle of a Hessian as a dense matrix.

#pragma once

#include "runtime/newton/hessian.hpp"
#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

class DenseHessian final : public HessianCollector {
public:
    /// It overwrites `scratch` while it collects.
    DenseHessian(const Problem& problem, Matrix& scratch);

    void collect(HessianSource& source, Precision precision);

    [[nodiscard]] const Matrix& lower() const { return lower_; }

private:
    std::unique_ptr<TermCollector> make_collector(const ScaledTerm& term);
    TermCollector& collector_of(int term) override { return *collectors_[term]; }
    void add_outer(const Vector& v) override;
    void add_diagonal(Index coordinate, double value) override { lower_(coordinate, coordinate) += value; }

    /// Adds C^T (G C), from the lower triangle of G.
    void add_congruent(const SparseMatrix& c, Matrix& gram);

    Matrix lower_;
    Matrix* scratch_;
    Precision precision_ = Precision::Double;
    std::vector<std::unique_ptr<TermCollector>> collectors_;
};

} // namespace dcmc::runtime
