// The Newton system as a dense matrix, solved by its Cholesky factor.

#include "runtime/newton/dense_hessian.hpp"
#include "runtime/newton/newton_system.hpp"
#include "runtime/support/invariant.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace dcmc::runtime {
namespace {

class DenseSystem final : public NewtonSystem {
public:
    explicit DenseSystem(const Problem& problem) : hessian_(problem, scratch_) {}

private:
    void pull(HessianSource& source, Precision precision) override {
        is_factored_ = false;
        hessian_.collect(source, precision);
    }

    bool set_shift(double shift) override {
        const Matrix& lower = hessian_.lower();
        const auto factor = [&](double jitter) {
            scratch_ = lower;
            scratch_.diagonal().array() += shift + jitter * lower.diagonal().array().abs();
            return cholesky_.compute(scratch_).info() == Eigen::Success;
        };
        return is_factored_ = lower.diagonal().allFinite() && std::ranges::any_of(diagonal_jitters, factor);
    }

    /// Cholesky's method is backward stable, so no tolerance asks for more than it gives.
    [[nodiscard]] Vector solve(const Vector& right, double /*tolerance*/) const override {
        DCMC_INVARIANT(is_factored_);
        return cholesky_.solve(right);
    }

    Matrix scratch_;
    DenseHessian hessian_;
    Eigen::LLT<Matrix> cholesky_;
    bool is_factored_ = false;
};

} // namespace

std::unique_ptr<NewtonSystem> dense_system(const Problem& problem) {
    return std::make_unique<DenseSystem>(problem);
}

} // namespace dcmc::runtime
