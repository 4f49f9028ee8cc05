#include "runtime/network/preconditioner.hpp"

#include "runtime/layers/kronecker.hpp"
#include "runtime/layers/layered_gram.hpp"
#include "runtime/network/settings.hpp"
#include "runtime/newton/newton_system.hpp"

#include <Eigen/Cholesky>

namespace dcmc::runtime {
namespace {

double factor_cost(Index size) {
    return std::pow(size, 3) / 6;
}

class DensePreconditioner final : public Preconditioner {
    double prepare(LayeredSum<double>& sum, const SignedRows& rest, const Vector& diagonal, double work) override {
        const NewtonCgSettings& settings = newton_cg_settings;
        const Index size = diagonal.size();
        double cost = factor_cost(size);
        if ((work_ += work + cost) >= smooth_cost_ * settings.renewal_work) {
            const Index rows = std::max(settings.sample_per_parameter * size, settings.least_sample);
            cost += smooth_cost_ =
                add_layered_gram(sum, Curved::Smoothly, block_count(rows), 0, smooth_.setZero(size, size));
            work_ = 0;
        }
        cost += add_layered_gram(sum, Curved::AtKinks, sum.rows().blocks(),
                                 settings.least_kink_share * diagonal.minCoeff(), matrix_ = smooth_);
        for (Index row = 0; row < rest.rows.rows(); ++row) {
            for (SparseMatrix::InnerIterator a(rest.rows, row); a; ++a) {
                for (SparseMatrix::InnerIterator b(rest.rows, row); b && b.col() <= a.col(); ++b) {
                    matrix_(a.col(), b.col()) += rest.signs[row] * a.value() * b.value();
                }
            }
        }
        matrix_.diagonal() += diagonal;
        is_factored_ = matrix_.diagonal().allFinite() && std::ranges::any_of(diagonal_jitters, [&](double jitter) {
                           matrix_.diagonal() *= 1 + jitter;
                           return cholesky_.compute(matrix_).info() == Eigen::Success;
                       });
        return cost;
    }

    [[nodiscard]] Vector solve(const Vector& right) const override {
        return is_factored_ ? cholesky_.solve(right) : right;
    }

    Matrix smooth_;
    Matrix matrix_;
    Eigen::LLT<Matrix> cholesky_;
    bool is_factored_ = false;
    double smooth_cost_ = 0;
    double work_ = 0;
};

class KroneckerPreconditioner final : public Preconditioner {
public:
    KroneckerPreconditioner(const LayeredPlan& plan, int threads) : factors_(plan, threads) {}

private:
    double prepare(LayeredSum<double>& sum, const SignedRows& rest, const Vector& diagonal, double work) override {
        if ((work_ += work) < cost_) {
            return 0;
        }
        const Index blocks = std::min(newton_cg_settings.factor_blocks, sum.rows().blocks());
        factors_.measure(sum, blocks, random_);
        factors_.factor(rest.diagonal() + diagonal);
        work_ = 0;
        return cost_ = factors_.factor_cost() + static_cast<double>(blocks) * factors_.block_cost();
    }

    [[nodiscard]] Vector solve(const Vector& right) const override { return factors_.solve(right); }

    Kronecker factors_;
    Random random_{0};
    double cost_ = 0;
    double work_ = 0;
};

} // namespace

std::unique_ptr<Preconditioner> preconditioner_for(const Network& network, const LayeredPlan& plan, int threads) {
    const NewtonCgSettings& settings = newton_cg_settings;
    const Index size = network.problem.size();
    if (size <= network_settings.most_small_parameters ||
        (size <= settings.most_dense_parameters &&
         factor_cost(size) <= settings.most_factor_gradients * network.pass_cost())) {
        return std::make_unique<DensePreconditioner>();
    }
    return std::make_unique<KroneckerPreconditioner>(plan, threads);
}

} // namespace dcmc::runtime
