#include "runtime/search/support_moves.hpp"

#include "runtime/evaluation/expansion.hpp"
#include "runtime/mm/methods.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/newton/dense_hessian.hpp"
#include "runtime/search/field.hpp"
#include "runtime/search/settings.hpp"

#include <Eigen/Cholesky>

namespace dcmc::runtime {
namespace {

/// Whether the coordinate is a multiple of a parameter that may rest on a kink at 0.
bool may_vanish(const Problem& problem, Index j) {
    const Parameter& parameter = problem.program->parameters[j];
    return std::ranges::count(parameter.kinks, 0.0) > 0 && !parameter.bounds.excludes_zero() &&
           problem.coordinates.to_parameters.row(j).nonZeros() == 1;
}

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

/// The supports that differ from a point's by one coordinate or one swap.
class NearbySupports {
public:
    NearbySupports(Workspace& workspace, const Vector& point) : point_(point) {
        const Problem& problem = workspace.problem;
        for (Index j = 0; j < point.size(); ++j) {
            const bool may = may_vanish(problem, j);
            const bool is_absent = may && std::abs(point[j]) < settings.zero_width;
            if (may && !is_absent) {
                droppable_.push_back(std::ssize(present_));
            }
            (is_absent ? absent_ : present_).push_back(j);
        }
        const auto [gradient, hessian] = loss_model_at(workspace, point);
        inverse_ = Matrix(hessian(present_, present_))
                       .llt()
                       .solve(Matrix::Identity(std::ssize(present_), std::ssize(present_)));
        const Matrix mixed = hessian(present_, absent_);
        responses_ = inverse_ * mixed;
        curvatures_ = hessian.diagonal()(absent_) - mixed.cwiseProduct(responses_).colwise().sum().transpose();
        entries_ = -gradient(absent_).cwiseQuotient(curvatures_);
        measure_charges(workspace.objective, gradient);
    }

    [[nodiscard]] std::vector<Vector> most_promising() const {
        std::array<std::vector<Change>, 3> sorts;
        for (const Index j : droppable_) {
            sorts[0].push_back(change(j, none));
        }
        for (Index k = 0; k < std::ssize(absent_); ++k) {
            sorts[1].push_back(change(none, k));
            std::optional<Change> best;
            for (const Index j : droppable_) {
                const Change swap = change(j, k);
                best = best && best->cost <= swap.cost ? best : swap;
            }
            if (best) {
                sorts[2].push_back(*best);
            }
        }
        std::vector<Vector> points;
        for (std::vector<Change>& sort : sorts) {
            std::erase_if(sort, [](const Change& own) { return !std::isfinite(own.cost); });
            std::ranges::stable_sort(sort, {}, &Change::cost);
            sort.resize(std::min(sort.size(), settings.evaluated));
            std::ranges::transform(sort, std::back_inserter(points), [&](const Change& own) { return after(own); });
        }
        return points;
    }

private:
    static constexpr const SupportSettings& settings = support_settings;

    /// Places among the present and the absent coordinates.
    struct Change {
        Index dropped = none;
        Index added = none;
        /// The dropped coordinate over its entry of K, both once the other is added.
        double pull = 0;
        double cost = 0;
    };

    void measure_charges(Evaluator& objective, const Vector& loss_gradient) {
        const double penalty = objective.partial_value(point_, RowKind::Summands);
        Vector moved = point_;
        const auto charge = [&](Index j, double step) {
            moved[j] += step;
            const double changed = objective.partial_value(moved, RowKind::Summands);
            moved[j] = point_[j];
            return changed - penalty;
        };
        charges_.setZero(point_.size());
        for (const Index place : droppable_) {
            const Index j = present_[place];
            charges_[j] = charge(j, -point_[j]) - loss_gradient[j] * point_[j];
        }
        for (Index k = 0; k < std::ssize(absent_); ++k) {
            charges_[absent_[k]] = charge(absent_[k], entries_[k]);
        }
    }

    [[nodiscard]] Change change(Index j, Index k) const {
        Change own{.dropped = j, .added = k};
        if (k != none) {
            own.cost = charges_[absent_[k]] - entries_[k] * entries_[k] * curvatures_[k] / 2;
        }
        if (j != none) {
            const double response = k == none ? 0 : responses_(j, k);
            const double value = point_[present_[j]] - (k == none ? 0 : entries_[k] * response);
            own.pull = value / (inverse_(j, j) + (k == none ? 0 : response * response / curvatures_[k]));
            own.cost += charges_[present_[j]] + own.pull * value / 2;
        }
        return own;
    }

    [[nodiscard]] Vector after(const Change& own) const {
        Vector point = point_;
        if (const Index k = own.added; k != none) {
            const double entry =
                entries_[k] + (own.dropped == none ? 0 : own.pull * responses_(own.dropped, k) / curvatures_[k]);
            point[absent_[k]] = entry;
            point(present_) -= entry * responses_.col(k);
        }
        if (own.dropped != none) {
            point(present_) -= own.pull * inverse_.col(own.dropped);
            point[present_[own.dropped]] = 0;
        }
        return point;
    }

    const Vector& point_;
    std::vector<Index> present_;
    std::vector<Index> absent_;
    std::vector<Index> droppable_;
    /// K, and for each absent coordinate u, s and t.
    Matrix inverse_;
    Matrix responses_;
    Vector curvatures_;
    Vector entries_;
    /// For each coordinate, what the penalty adds to the cost of dropping or adding it.
    Vector charges_;
};

bool is_lower(const Problem& problem, const Start& trial, const Start& start) {
    return start.value - trial.value > multistart_settings.ranking_tolerance * size_of(problem, start.value);
}

/// The lowest comes first.
std::vector<Start> trials_near(Workspace& workspace, const Start& start) {
    std::vector<Start> trials;
    for (Vector& point : NearbySupports(workspace, start.point).most_promising()) {
        const double value = workspace.try_point(point).value;
        trials.push_back({.index = start.index, .random = start.random, .point = std::move(point), .value = value});
    }
    std::ranges::stable_sort(trials, {}, &Start::value);
    return trials;
}

/// A change that gains as it stands needs no descent before the next. With constraints it might gain by leaving them.
void go_on_while_lower(Workspace& workspace, Start& trial) {
    for (Index move = 0;
         move < trial.point.size() && !workspace.problem.has_other_constraints && !workspace.deadline.has_passed();
         ++move) {
        std::vector<Start> next = trials_near(workspace, trial);
        if (next.empty() || !is_lower(workspace.problem, next[0], trial)) {
            return;
        }
        trial = std::move(next[0]);
    }
}

} // namespace

bool has_support_to_choose(const Problem& problem) {
    const auto is_nonconvex_penalty = [](const Term& term) {
        const Gate& output = term.circuit.back();
        return !term.is_observed() && !term.is_constraint() && !output.is_affine() &&
               output.curvature != Curvature::Convex;
    };
    const Program& program = *problem.program;
    bool has_kinks = false;
    for (Index j = 0; j < problem.size(); ++j) {
        has_kinks = has_kinks || may_vanish(problem, j);
    }
    return has_kinks && program.observations() > 0 && problem.size() <= support_settings.most_parameters &&
           std::ranges::any_of(program.terms, is_nonconvex_penalty);
}

std::optional<Vector> full_support_start(Workspace& workspace, const Vector& home) {
    const Problem& problem = workspace.problem;
    if (!has_support_to_choose(problem) || !problem.program->has_convex_loss() ||
        problem.size() > std::min(problem.program->observations(), support_settings.most_in_full_support)) {
        return std::nullopt;
    }
    const auto [gradient, hessian] = loss_model_at(workspace, home);
    Vector point = home - hessian.llt().solve(gradient);
    return std::isfinite(workspace.try_point(point).value) ? std::optional(point) : std::nullopt;
}

Iterations exchange_support(Workspace& workspace, Start& start) {
    const double tolerance = multistart_settings.ranking_tolerance;
    Iterations spent;
    bool gains = true;
    for (int round = 0; gains && round < support_settings.most_rounds && start.stop == Stop::Converged &&
                        !workspace.deadline.has_passed();
         ++round) {
        std::vector<Start> trials = trials_near(workspace, start);
        if (!trials.empty() && is_lower(workspace.problem, trials[0], start)) {
            go_on_while_lower(workspace, trials[0]);
        } else if (!workspace.problem.program->has_convex_loss()) {
            break;
        }
        gains = false;
        for (std::size_t k = 0; k < std::min(trials.size(), support_settings.descended) && !gains; ++k) {
            Start& trial = trials[k];
            make_feasible(workspace, trial);
            if (trial.stop == Stop::Converged && std::isfinite(trial.value)) {
                local_method(workspace, trial)->descend(tolerance);
            }
            gains = trial.stop == Stop::Converged && is_lower(workspace.problem, trial, start);
            spent += gains ? start.iterations : trial.iterations;
            if (gains) {
                start = std::move(trial);
            }
        }
    }
    return spent;
}

} // namespace dcmc::runtime
