#include "runtime/network/penalties.hpp"

#include "runtime/newton/row_collector.hpp"
#include "runtime/support/invariant.hpp"
#include "runtime/support/lanes.hpp"

#include <deque>

namespace dcmc::runtime {
namespace {

bool is_convex_quadratic(const Term& term) {
    const auto is_sum_or_square = [&](const Gate& gate) {
        return gate.op != Op::Atom || !gate.varies() ||
               (gate.atom == &atoms::power() && gate.constant == 2 && gate.domain.is_whole_line() &&
                term.circuit[gate.arguments[0]].is_affine());
    };
    return !term.is_constraint() && term.circuit.back().curvature == Curvature::Convex &&
           std::ranges::all_of(term.circuit, is_sum_or_square);
}

class RowLister final : public HessianCollector {
public:
    RowLister(const Problem& problem, bool (*is_wanted)(const Term&)) : size_(problem.size()) {
        for (const ScaledTerm& term : problem.terms) {
            collectors_.emplace_back(
                term, [this, is_listed = is_wanted(*term.source)](Index, double sign, std::span<const SparseEntry> v) {
                    if (!is_listed) {
                        return;
                    }
                    for (const SparseEntry& entry : v) {
                        entries_.emplace_back(std::ssize(signs_), entry.index, entry.value);
                    }
                    signs_.push_back(sign);
                });
        }
    }

    [[nodiscard]] SignedRows rows() const {
        return {sparse_matrix(std::ssize(signs_), size_, entries_),
                Eigen::Map<const Vector>(signs_.data(), std::ssize(signs_))};
    }

private:
    TermCollector& collector_of(int term) override { return collectors_[term]; }

    /// Only means and held coordinates make these, and a network has neither.
    void add_outer(const Vector& /*v*/) override { DCMC_INVARIANT(false); }
    void add_diagonal(Index /*coordinate*/, double /*value*/) override { DCMC_INVARIANT(false); }

    Index size_;
    std::deque<RowCollector> collectors_;
    std::vector<Triplet> entries_;
    std::vector<double> signs_;
};

} // namespace

Vector SignedRows::diagonal() const {
    return (rows.cwiseAbs2().transpose() * signs).cwiseMax(0);
}

void SignedRows::add_product(const Vector& direction, Vector& product) const {
    const Vector along = signs.cwiseProduct(rows * direction);
    product.noalias() += rows.transpose() * along;
}

Surrogate& Penalties::surrogate() {
    return surrogate_ ? *surrogate_ : surrogate_.emplace(*problem_, MajorantKind::Plain, 1);
}

Evaluator& Penalties::evaluator_for(const Pass& pass) {
    return pass.smoothing == Smoothing::Proximal ? surrogate().evaluator() : objective_;
}

void Penalties::anchor(const Vector& point) {
    surrogate().anchor(objective_, point);
}

void Penalties::store_multipliers(const Vector& point, const Pass& pass) {
    surrogate().evaluator().store_multipliers(point, pass);
}

Evaluation Penalties::evaluate(const Vector& point, Pass pass, Vector* gradient) {
    pass.order = gradient == nullptr ? Order::Value : Order::Gradient;
    return evaluator_for(pass).evaluate(point, pass, gradient);
}

SignedRows Penalties::hessian(const Vector& point, Pass pass) {
    pass.order = Order::Hessian;
    RowLister lister(*problem_, [](const Term&) { return true; });
    Vector gradient;
    evaluator_for(pass).evaluate(point, pass, &gradient, &lister);
    return lister.rows();
}

SignedRows Penalties::constant_hessian(const Vector& point) {
    RowLister lister(*problem_, is_convex_quadratic);
    Vector gradient;
    objective_.evaluate(point, {.smoothing = Smoothing::Soft, .order = Order::Hessian}, &gradient, &lister);
    return lister.rows();
}

std::int64_t Penalties::count_ties(const Vector& point, double width) {
    std::int64_t ties = 0;
    objective_.visit(
        point, {.order = Order::Gradient}, false, [&](int term, Index first, const BlockInterpreter& block) {
            const Circuit& circuit = block.plan().circuit;
            for (int id = 0; id < std::ssize(circuit); ++id) {
                if (circuit[id].kink() != nullptr && surrogate().majorant(term).lower[id] != none) {
                    LaneScratch gaps;
                    circuit[id].kink()->measure_gaps(block.kink_block(id), gaps.data());
                    for (Index lane = 0; lane < block.lanes(); ++lane) {
                        ties += gaps[lane] <= problem_->terms[term].tie_reach(id, first + lane, width) ? 1 : 0;
                    }
                }
            }
        });
    return ties;
}

} // namespace dcmc::runtime
