#include "runtime/network/soft_descent.hpp"

#include "runtime/network/secants.hpp"
#include "runtime/network/settings.hpp"

#include <cmath>
#include <numeric>

namespace dcmc::runtime {
namespace {

constexpr const SoftDescentSettings& soft_settings = soft_descent_settings;

Pass soft_pass(double temperature) {
    const double leak = std::log(temperature / soft_settings.no_leak_temperature) /
                        std::log(soft_settings.whole_leak_temperature / soft_settings.no_leak_temperature);
    return {.smoothing = Smoothing::Soft,
            .sigma = 1 / temperature,
            .constraint_sigma = 1 / temperature,
            .leak = std::clamp(leak, 0.0, 1.0)};
}

/// Adam's moments of the gradient, in the eigenbases of Kronecker factors.
class RotatedAdam {
public:
    explicit RotatedAdam(Index size) : momentum_(Vector::Zero(size)) {}

    /// Eigenvectors come in order of their eigenvalues, so the second moments serve a new basis as they are.
    void follow(const Kronecker& factors) {
        mean_ = factors.rotate(momentum_);
        if (steps_ == 0) {
            square_.setZero(mean_.size());
        }
    }

    /// The way up, with entries of about 1.
    Vector direction(const Kronecker& factors, const Vector& gradient) {
        constexpr auto first = static_cast<float>(soft_settings.first_memory);
        constexpr auto second = static_cast<float>(soft_settings.second_memory);
        const Eigen::ArrayXf rotated = factors.rotate(gradient);
        momentum_ += (1 - first) * (gradient - momentum_);
        mean_ += (1 - first) * (rotated - mean_);
        square_ += (1 - second) * (rotated.square() - square_);
        ++steps_;
        const double correction = std::sqrt(1 - std::pow(second, steps_)) / (1 - std::pow(first, steps_));
        return correction * std::sqrt(soft_settings.minibatch_damping) *
               factors.rotate_back(mean_ / (square_.sqrt() + soft_settings.least_gradient));
    }

private:
    Vector momentum_;
    Eigen::ArrayXf mean_;
    Eigen::ArrayXf square_;
    int steps_ = 0;
};

} // namespace

double Cooling::temperature(double share) const {
    return first_temperature * std::pow(last_temperature / first_temperature, share);
}

template <typename Number>
SoftDescent<Number>::SoftDescent(const Network& network, const LayeredRows<Number>& rows, int threads)
    : network_(&network), objective_(network, rows, threads), factors_(network.plan, threads) {}

template <typename Number>
Index SoftDescent<Number>::precondition(Start& start, const Pass& pass, double damping, double step_cost, Index step) {
    const Index blocks = std::min(soft_settings.factor_blocks, objective_.loss.rows().blocks());
    objective_.loss.move_to(start.point, pass);
    factors_.measure(objective_.loss, blocks, start.random);
    factors_.factor(objective_.penalties.hessian(start.point, pass).diagonal().array() + damping);
    const double cost = factors_.factor_cost() + static_cast<double>(blocks) * factors_.block_cost();
    const auto steps = static_cast<Index>(cost / step_cost / soft_settings.factor_share);
    return step + std::min(std::max(soft_settings.least_factor_steps, steps), soft_settings.first_factor_steps + step);
}

template <typename Number> void SoftDescent<Number>::measure(Start& start) {
    network_->problem.confine(start.point);
    start.value = objective_.evaluate(start.point, {});
}

template <typename Number>
void SoftDescent<Number>::on_minibatches(Start& start, const Cooling& cooling, bool is_noisy) {
    std::vector<Index> order(objective_.loss.rows().blocks());
    std::iota(order.begin(), order.end(), 0);
    std::span<Index> unused;
    const Index widening = start.point.size() > soft_settings.most_parameters_for_batch ? 2 : 1;
    const Index batch = std::min(std::ssize(order),
                                 widening * (is_noisy ? soft_settings.noisy_batch_blocks : soft_settings.batch_blocks));
    const double steps = cooling.passes * static_cast<double>(order.size()) / static_cast<double>(batch);
    const double step_cost = network_->plan.row_cost() * static_cast<double>(batch * max_lanes);
    RotatedAdam adam(start.point.size());
    double rate = (is_noisy ? soft_settings.noisy_rate : soft_settings.rate) / static_cast<double>(widening);
    double estimate = infinity;
    Vector gradient;
    Vector before = start.point;
    for (Index step = 0, renewal = 0;; ++step) {
        const double share = cooling.pace(static_cast<double>(step) / steps, estimate);
        if (share >= 1) {
            return;
        }
        const Pass pass = soft_pass(start.temperature = cooling.temperature(share));
        if (std::ssize(unused) < batch) {
            start.random.shuffle(unused = order);
        }
        const double value = objective_.evaluate(start.point, pass, &gradient, unused.first(batch));
        unused = unused.subspan(batch);
        ++start.iterations.search;
        if (value == infinity) {
            start.point = before;
            rate /= 2;
            continue;
        }
        estimate = estimate == infinity ? value : std::lerp(value, estimate, soft_settings.first_memory);
        if (step >= renewal) {
            renewal = precondition(start, pass, soft_settings.minibatch_damping, step_cost, step);
            adam.follow(factors_);
        }
        const double warmth = std::min(1.0, static_cast<double>(step + 1) / soft_settings.warm_up_steps);
        before = start.point;
        start.point -= rate * warmth * (1 - share) * adam.direction(factors_, gradient);
    }
}

template <typename Number> struct SoftDescent<Number>::Walk {
    Pass pass;
    double value = infinity;
    Vector gradient;
    Secants secants{soft_settings.secants};
    Index passes = 0;
};

template <typename Number> bool SoftDescent<Number>::take_step(Start& start, Walk& walk) {
    Vector move = walk.secants.direction(walk.gradient, [&](const Vector& right) { return factors_.solve(right); });
    move *= std::min(1.0, soft_settings.longest_step / move.lpNorm<Eigen::Infinity>());
    Vector gradient;
    for (int trial = 0; trial < soft_settings.most_trials && walk.gradient.dot(move) < 0; ++trial) {
        const double promise = -walk.gradient.dot(move);
        const double value = objective_.evaluate(start.point + move, walk.pass, &gradient);
        ++walk.passes;
        if (value < walk.value - soft_settings.sufficient_decrease * promise) {
            start.point += move;
            walk.secants.add(std::move(move), gradient - walk.gradient);
            walk.value = value;
            walk.gradient = std::move(gradient);
            return true;
        }
        move *= std::clamp(promise / (2 * (value - walk.value + promise)), soft_settings.least_retreat,
                           soft_settings.most_retreat);
    }
    return false;
}

/// A stage in which even a step without secants fails is at its minimum, and its other passes are skipped.
template <typename Number> void SoftDescent<Number>::on_all_rows(Start& start, const Cooling& cooling) {
    const auto coolings =
        std::max<Index>(1, std::lround(std::log(cooling.first_temperature / cooling.last_temperature) /
                                       std::log(soft_settings.cooling_factor)));
    Walk walk;
    for (Index stage = none, due = 0, renewal = 0;;) {
        const double share = cooling.pace(static_cast<double>(walk.passes) / cooling.passes, walk.value);
        due = std::max(due, static_cast<Index>(share * static_cast<double>(coolings + 1)));
        if (due > coolings) {
            return;
        }
        if (std::exchange(stage, due) != due) {
            start.temperature = cooling.temperature(static_cast<double>(stage) / static_cast<double>(coolings));
            walk.pass = soft_pass(start.temperature);
            walk.value = objective_.evaluate(start.point, walk.pass, &walk.gradient);
            ++walk.passes;
            if (walk.value == infinity) {
                return;
            }
            continue;
        }
        if (walk.passes >= renewal) {
            renewal = precondition(start, walk.pass, soft_settings.damping, network_->pass_cost(), walk.passes);
        }
        ++start.iterations.search;
        if (!take_step(start, walk)) {
            due += walk.secants.empty() ? 1 : 0;
            walk.secants.clear();
        }
    }
}

template class SoftDescent<float>;
template class SoftDescent<double>;

} // namespace dcmc::runtime
