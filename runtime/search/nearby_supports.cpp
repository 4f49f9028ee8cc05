#include "runtime/search/nearby_supports.hpp"

#include "runtime/evaluation/expansion.hpp"
#include "runtime/newton/dense_hessian.hpp"
#include "runtime/search/settings.hpp"
#include "runtime/search/support.hpp"

#include <Eigen/Cholesky>

namespace dcmc::runtime {
namespace {

struct LossModel {
    Vector gradient;
    /// It is positive definite if the loss is convex.
    Matrix hessian;
};

LossModel loss_model_at(Workspace& workspace, const Vector& point) {
    const SupportSettings& settings = support_settings;
    Matrix scratch;
    DenseHessian collector(workspace.problem, scratch);
    Expansion expansion(
        workspace.objective, point,
        {.smoothing = Smoothing::Soft, .sigma = 1 / settings.temperature, .loss_only = true, .reweights = true});
    collector.collect(expansion, Precision::Double);
    Matrix hessian = collector.lower().selfadjointView<Eigen::Lower>();
    hessian.diagonal().array() += settings.ridge * (hessian.diagonal().array() + 1);
    return {expansion.gradient(), std::move(hessian)};
}

Matrix inverse_of(const Matrix& definite) {
    if (definite.size() == 0) {
        return definite; // Eigen would read an entry.
    }
    return definite.llt().solve(Matrix::Identity(definite.rows(), definite.rows()));
}

class NearbySupports {
public:
    NearbySupports(Workspace& workspace, const Vector& point)
        : objective_(workspace.objective), support_(workspace.problem, point), z_(support_.from_internal(point)),
          penalty_(objective_.partial_value(point, RowKind::Summands)) {
        sort_blocks();
        auto [gradient, hessian] = loss_model_at(workspace, point);
        support_.pull_back(gradient, hessian);
        inverse_ = inverse_of(hessian(present_, present_));
        for (Drop& drop : drops_) {
            const Vector value = z_(drop.block);
            drop.charge = charge(drop.block, -value) - value.dot(Vector(gradient(drop.block)));
            drop.cost = drop.charge + value.dot(inverse_of(inverse_(drop.places, drop.places)) * value) / 2;
        }
        for (Addition& addition : additions_) {
            const Matrix mixed = hessian(present_, addition.block);
            const Vector slope = gradient(addition.block);
            addition.responses = inverse_ * mixed;
            addition.compliance =
                inverse_of(hessian(addition.block, addition.block) - mixed.transpose() * addition.responses);
            addition.entry = -addition.compliance * slope;
            addition.cost = charge(addition.block, addition.entry) + slope.dot(addition.entry) / 2;
        }
    }

    [[nodiscard]] std::vector<Vector> most_promising() const {
        std::array<std::vector<Change>, 3> sorts;
        for (const Drop& drop : drops_) {
            sorts[0].push_back({&drop, nullptr, drop.cost});
        }
        for (const Addition& addition : additions_) {
            sorts[1].push_back({nullptr, &addition, addition.cost});
            Change best{nullptr, &addition, infinity};
            for (const Drop& drop : drops_) {
                if (const double cost = cost_of_swap(drop, addition); cost < best.cost) {
                    best = {&drop, &addition, cost};
                }
            }
            sorts[2].push_back(best);
        }
        std::vector<Vector> points;
        for (std::vector<Change>& sort : sorts) {
            std::erase_if(sort, [](const Change& own) { return !std::isfinite(own.cost); });
            std::ranges::stable_sort(sort, {}, &Change::cost);
            sort.resize(std::min(sort.size(), support_settings.evaluated));
            std::ranges::transform(sort, std::back_inserter(points), [&](const Change& own) { return after(own); });
        }
        return points;
    }

private:
    using Block = std::vector<Index>;

    struct Drop {
        Block block;
        /// Its places in F.
        Block places;
        /// The penalty's part of the cost.
        double charge = 0;
        double cost = 0;
    };

    struct Addition {
        Block block;
        /// U, S^-1 and t.
        Matrix responses;
        Matrix compliance;
        Vector entry;
        double cost = 0;
    };

    struct Change {
        const Drop* drop = nullptr;
        const Addition* addition = nullptr;
        double cost = 0;
    };

    void sort_blocks() {
        std::vector<bool> is_in_block(z_.size());
        for (const Block& block : support_.blocks()) {
            std::ranges::for_each(block, [&](Index j) { is_in_block[j] = true; });
            if (std::ranges::all_of(block, [&](Index j) { return std::abs(z_[j]) < support_settings.zero_width; })) {
                additions_.push_back({.block = block});
                continue;
            }
            Drop& drop = drops_.emplace_back(Drop{.block = block});
            for (const Index j : block) {
                drop.places.push_back(std::ssize(present_));
                present_.push_back(j);
            }
        }
        for (Index j = 0; j < z_.size(); ++j) {
            if (!is_in_block[j]) {
                present_.push_back(j);
            }
        }
    }

    /// What the penalty gains by a step in one block.
    double charge(const Block& block, const Vector& step) {
        Vector moved = z_;
        moved(block) += step;
        return objective_.partial_value(support_.to_internal(std::move(moved)), RowKind::Summands) - penalty_;
    }

    /// There is one for each pair, so larger blocks are ranked as if neither took over from the other.
    [[nodiscard]] double cost_of_swap(const Drop& drop, const Addition& addition) const {
        if (drop.block.size() > 1 || addition.block.size() > 1) {
            return addition.cost + drop.cost;
        }
        const Index j = drop.places[0];
        const double response = addition.responses(j, 0);
        const double value = z_[drop.block[0]] - addition.entry[0] * response;
        const double compliance = inverse_(j, j) + response * response * addition.compliance(0, 0);
        return addition.cost + drop.charge + value * value / compliance / 2;
    }

    [[nodiscard]] Vector after(const Change& own) const {
        Vector z = z_;
        const auto add = [&](const Vector& entry) {
            z(own.addition->block) += entry;
            z(present_) -= own.addition->responses * entry;
        };
        if (own.addition != nullptr) {
            add(own.addition->entry);
        }
        if (own.drop != nullptr) {
            const Block& places = own.drop->places;
            Matrix compliance = inverse_(places, places);
            Matrix takeover; // The added block's step for each unit of the pull.
            if (own.addition != nullptr) {
                const Matrix responses = own.addition->responses(places, Eigen::all);
                takeover = own.addition->compliance * responses.transpose();
                compliance += responses * takeover;
            }
            const Vector pull = inverse_of(compliance) * Vector(z(own.drop->block));
            if (own.addition != nullptr) {
                add(takeover * pull);
            }
            z(present_) -= Matrix(inverse_(Eigen::all, places)) * pull;
            z(own.drop->block).setZero();
        }
        return support_.to_internal(std::move(z));
    }

    Evaluator& objective_;
    Support support_;
    Vector z_;
    double penalty_;
    /// F and K.
    Block present_;
    Matrix inverse_;
    std::vector<Drop> drops_;
    std::vector<Addition> additions_;
};

} // namespace

std::vector<Vector> nearby_supports(Workspace& workspace, const Vector& point) {
    return NearbySupports(workspace, point).most_promising();
}

Vector with_full_support(Workspace& workspace, const Vector& point) {
    const auto [gradient, hessian] = loss_model_at(workspace, point);
    return point - hessian.llt().solve(gradient);
}

} // namespace dcmc::runtime
