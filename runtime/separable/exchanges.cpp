#include "runtime/separable/exchanges.hpp"

#include "runtime/design/bordered_factor.hpp"

#include <array>

namespace dcmc::runtime::linear {
namespace {

/// The pull grows by this factor from one stage of the path to the next, and a stage has so many sweeps at most.
constexpr double path_growth = 1.1;
constexpr int sweeps_per_stage = 4;
/// The path begins no lower than this share of the full pull.
constexpr double least_pull = 1e-4;
/// A stretch returns in so many sweeps, from these inverse widths in turn.
constexpr int stretch_stages = 30;
constexpr std::array first_ratios{0.45, 0.3, 0.6, 0.2, 0.38, 0.52};
/// Another minimum must be lower by this share of the penalties' size.
constexpr double least_gain_share = 1e-7;
/// A round of exchanges ends after so many in a row have failed.
constexpr int most_failures = 12;
/// Products of whole matrices do this many multiplications in the time of one of a coordinate step's.
constexpr double matrix_speed = 3;

double rest_of(const WorkingModel& model, int k) {
    return model.penalties().shape(model.parameters[k]).nearest_rest(model.point.values[k]);
}

void move_to(WorkingModel& model, int k, double to) {
    if (to != model.point.values[k]) {
        model.move(k, to, to - model.point.values[k]);
    }
}

/// The coordinates come in as a regularization path would bring them, the most useful first.
void follow_path(WorkingModel& model) {
    for (int k = 0; k < model.size(); ++k) {
        move_to(model, k, rest_of(model, k));
    }
    const Vector pull = model.point.slopes;
    double share = 1;
    for (int k = 0; k < model.size(); ++k) {
        const Leftover left = model.penalties().leftover(model.parameters[k], model.point.values[k], pull[k]);
        if (const double held = 1 - left.slope / pull[k]; left.slope != 0 && held > 0) {
            share = std::min(share, held);
        }
    }
    share = std::max(share, least_pull);
    model.point.slopes *= share;
    while (share < 1) {
        const double next = std::min(1.0, share * path_growth);
        model.point.slopes += (next - share) * pull;
        share = next;
        for (int round = 0; round < sweeps_per_stage && model.sweep() > 0;) {
            ++round;
        }
    }
}

/// The penalties are made wider and so more nearly convex, and then return to their shape. One whose height stays lets
/// many coordinates compete at first. One whose slope at the kink stays is a lasso at first.
void follow_stretch(WorkingModel& model, double first_ratio, bool keeps_height) {
    for (int stage = 0; stage < stretch_stages; ++stage) {
        const double ratio = std::pow(first_ratio, 1 - static_cast<double>(stage) / stretch_stages);
        model.sweep({keeps_height ? 1 : 1 / ratio, ratio});
    }
}

/// The predictions of one round, from the inverse of the support's Hessian.
class Exchanges {
public:
    struct Move {
        double change = 0;
        /// A place in the support, and one among the coordinates at rest. Either may be `none`.
        int leaving = none;
        int entering = none;
        double entering_value = 0;
    };

    explicit Exchanges(WorkingModel& model) : model_(model) {
        const SupportFactor& factor = model.factor_support();
        support_ = factor.support();
        for (int k = 0; k < model.size(); ++k) {
            if (!factor.holds(k)) {
                resting_.push_back(k);
            }
        }
        inverse_.setIdentity(factor.size(), factor.size());
        factor.solve(inverse_);
        following_ = model.gram(support_, resting_);
        solve_lower(factor.lower(), following_);
        curvatures_ = model.gram.diagonal()(resting_) - following_.colwise().squaredNorm().transpose();
        solve_lower_transposed(factor.lower(), following_);
        model.work += static_cast<double>(factor.size() * factor.size() * model.size()) / matrix_speed;
        slopes_ = model.point.slopes(resting_);
        for (int r = 0; r < std::ssize(resting_); ++r) {
            if (const Move move = with_entering({}, r, slopes_[r], curvatures_[r]); move.entering != none) {
                moves.push_back(move);
            }
        }
        for (int place = 0; place < factor.size(); ++place) {
            add_leaving(place, factor.added_at(place));
        }
        std::ranges::stable_sort(moves, {}, &Move::change);
    }

    /// False if an earlier move has left nothing of this one to make.
    bool make(const Move& move) {
        Vector step = Vector::Zero(std::ssize(support_));
        if (move.leaving != none &&
            model_.point.values[support_[move.leaving]] == rest_of(model_, support_[move.leaving])) {
            return false;
        }
        if (move.entering != none) {
            const int k = resting_[move.entering];
            if (model_.point.values[k] != rest_of(model_, k)) {
                return false;
            }
            step = (model_.point.values[k] - move.entering_value) * following_.col(move.entering);
            move_to(model_, k, move.entering_value);
        }
        if (move.leaving != none) {
            const int k = support_[move.leaving];
            const double distance = rest_of(model_, k) - model_.point.values[k];
            step += (distance - step[move.leaving]) / inverse_(move.leaving, move.leaving) * inverse_.col(move.leaving);
            move_to(model_, k, rest_of(model_, k));
        }
        for (int place = 0; place < step.size(); ++place) {
            const int k = support_[place];
            const Interval bounds = model_.penalties().shape(model_.parameters[k]).bounds();
            if (model_.point.values[k] != rest_of(model_, k) ||
                !model_.penalties().shape(model_.parameters[k]).has_corners()) {
                move_to(model_, k, std::clamp(model_.point.values[k] + step[place], bounds.low, bounds.high));
            }
        }
        return true;
    }

    /// The most promising first.
    std::vector<Move> moves;

private:
    [[nodiscard]] Move with_entering(Move move, int r, double slope, double curvature) const {
        const int k = resting_[r];
        const Parabola parabola{model_.point.values[k], slope, curvature};
        const double to = curvature > 0 ? model_.penalties().minimise(model_.parameters[k], parabola) : parabola.at;
        if (to != parabola.at && std::isfinite(to)) {
            move.change += parabola.value(to) + model_.penalties().change(model_.parameters[k], parabola.at, to);
            move.entering = r;
            move.entering_value = to;
        }
        return move;
    }

    /// With the coordinate at rest that would then gain most, if any gains.
    void add_leaving(int place, double penalty_curvature) {
        const int k = support_[place];
        const double from = model_.point.values[k];
        const double to = rest_of(model_, k);
        if (to == from) {
            return;
        }
        const double stiffness = 1 / inverse_(place, place);
        const Parabola parabola{from, model_.point.slopes[k], stiffness - penalty_curvature};
        Move move{parabola.value(to) + model_.penalties().change(model_.parameters[k], from, to), place};
        if (!resting_.empty()) {
            const Eigen::ArrayXd along = following_.row(place).transpose();
            const Eigen::ArrayXd slopes = slopes_.array() + (to - from) * stiffness * along;
            const Eigen::ArrayXd curvatures = curvatures_.array() + stiffness * along.square();
            int best = 0;
            (curvatures > 0).select(slopes.square() / curvatures, 0.0).maxCoeff(&best);
            move = with_entering(move, best, slopes[best], curvatures[best]);
        }
        moves.push_back(move);
    }

    WorkingModel& model_;
    std::vector<int> support_;
    std::vector<int> resting_;
    Matrix inverse_;
    /// How far the support moves back for a unit step of each coordinate at rest, and that step's slope and curvature.
    Matrix following_;
    Vector slopes_;
    Vector curvatures_;
};

class SupportSearch {
public:
    SupportSearch(WorkingModel& model, double most_work)
        : model_(model), most_work_(most_work), last_(model.work + most_work) {
        for (int k = 0; k < model.size(); ++k) {
            least_gain_ += least_gain_share * std::abs(model.penalties().change(model.parameters[k], rest_of(model, k),
                                                                                model.point.values[k]));
        }
    }

    /// Keeps the minimum that `change` leads to, if it is lower.
    template <typename Change> bool attempt(Change change) {
        if (!model_.may_go_on(last_)) {
            return false;
        }
        const WorkingModel::Point before = model_.point;
        const double value = model_.value();
        if (change()) {
            model_.settle(most_work_);
        }
        const bool is_lower = model_.value() < value - least_gain_;
        has_met_rivals_ = has_met_rivals_ || std::abs(model_.value() - value) > least_gain_;
        model_.point = is_lower ? model_.point : before;
        return is_lower;
    }

    [[nodiscard]] bool has_met_rivals() const { return has_met_rivals_; }

    void exchange() {
        for (bool has_gained = true; has_gained && model_.may_go_on(last_);) {
            has_gained = false;
            Exchanges round(model_);
            int failures = 0;
            for (std::size_t m = 0; m < round.moves.size() && failures < most_failures && model_.may_go_on(last_);
                 ++m) {
                const bool gains = attempt([&] { return round.make(round.moves[m]); });
                failures = gains ? 0 : failures + 1;
                has_gained = has_gained || gains;
            }
        }
    }

private:
    WorkingModel& model_;
    double most_work_;
    double last_;
    bool has_met_rivals_ = false;
    double least_gain_ = 0;
};

} // namespace

void search_supports(WorkingModel& model, double most_work) {
    SupportSearch search(model, most_work);
    const auto stretch = [&](double ratio, bool keeps_height) {
        return search.attempt([&] {
            follow_stretch(model, ratio, keeps_height);
            return true;
        });
    };
    // Where the first few all lead back to the same minimum, it has no close rivals.
    stretch(first_ratios[0], true);
    stretch(first_ratios[1], false);
    search.exchange();
    if (search.has_met_rivals()) {
        search.attempt([&] {
            follow_path(model);
            return true;
        });
    }
    for (std::size_t k = 1; k < first_ratios.size() && search.has_met_rivals(); ++k) {
        if (stretch(first_ratios[k], true) || stretch(first_ratios[k - 1], false)) {
            search.exchange();
        }
    }
}

} // namespace dcmc::runtime::linear
