#include "runtime/network/network_search.hpp"

#include "runtime/network/settings.hpp"
#include "runtime/network/soft_descent.hpp"
#include "runtime/network/suitability.hpp"
#include "runtime/placement/home.hpp"
#include "runtime/search/field.hpp"
#include "runtime/search/moves.hpp"
#include "runtime/support/batch_loop.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// The deviation of each coordinate at a fresh start, which gives each layer's outputs a deviation of about 1.
Vector fresh_spread(const Network& network) {
    Vector spread = Vector::Zero(network.problem.size());
    for (const Layer& layer : network.plan.layers) {
        for (Index weight = layer.first_weight; weight < layer.weight(std::ssize(layer.outputs), 0); ++weight) {
            for (SparseMatrix::InnerIterator term(network.plan.to_weights, weight); term; ++term) {
                const double own = 1 / std::sqrt(layer.width());
                spread[term.col()] = spread[term.col()] > 0 ? std::min(spread[term.col()], own) : own;
            }
        }
    }
    return (network.problem.spread.array() > 0).select(spread, 0.0);
}

bool has_smooth_units(const LayeredPlan& plan) {
    return plan.multipliers == 0 || std::ranges::any_of(plan.steps, [](const LayeredStep& step) {
               return step.gate.op == Op::Atom && step.gate.varies() && !step.gate.is_nonsmooth() && !step.is_outermost;
           });
}

template <typename Number> class NetworkSearch {
public:
    NetworkSearch(const Network& network, const Options& options, Deadline& deadline)
        : network_(network), problem_(network.problem), options_(options), deadline_(deadline),
          rows_(network.loss, network.plan), home_(problem_.to_internal(home_of(problem_))),
          spread_(fresh_spread(network)), passes_(std::clamp(settings.rows / static_cast<double>(rows_.rows()),
                                                             settings.least_passes, settings.most_passes)),
          trial_passes_(
              std::clamp(passes_ * settings.trial_share, settings.least_trial_passes, settings.most_trial_passes)),
          reach_(rows_.rows() < settings.least_minibatch_rows
                     ? 1
                     : std::min(1.0,
                                std::sqrt(settings.most_full_start_parameters / static_cast<double>(problem_.size())))),
          heat_(reach_ * (has_inner_layers(*problem_.program) ? 1 : settings.heat_of_pieces)) {
        const bool shares_trials = network.pass_cost() < settings.least_shared_pass_cost;
        const int teams = shares_trials ? std::min<int>(options.threads, settings.round.size()) : 1;
        for (int team = 0; team < teams; ++team) {
            descents_.emplace_back(network, rows_, team == 0 && !shares_trials ? options.threads : 1);
        }
    }

    NetworkSearchResult run() && {
        const std::optional<Vector> given = given_start(problem_, options_, fresh_point(settings.first_trial, 0).point);
        const std::vector<NetworkTrial> trials = planned_trials(given ? 1 : 0);
        trial_passes_ *= thrift();
        const double in_trials = static_cast<double>(trials.size() + (given ? 1 : 0)) * trial_passes_;
        const double in_cooling = std::min(thrift() * passes_ * settings.cooling_share, in_trials);
        planned_passes_ = in_trials + in_cooling;
        // A given start stands aside from the trials, whose copies would otherwise all be of its basin.
        Start from_given;
        if (given) {
            result_.found.starts.emplace_back();
            begin({.random = Random(options_.seed), .point = *given}, settings.given_trial);
            from_given = std::exchange(best_, {});
        }
        if (!trials.empty() && (!given || affordable_turns() >= 1)) {
            begin(draw(trials[0], 0), trials[0]);
        }
        for (std::size_t first = 1; first < trials.size() && best_.point.size() > 0; first += settings.round.size()) {
            run_round(std::span(trials).subspan(first, std::min(settings.round.size(), trials.size() - first)), first);
        }
        if (given && !(best_.value < from_given.value)) {
            best_ = std::move(from_given);
        }
        cool(reach_ * settings.first_cooling_temperature, in_cooling);
        cool_in_stints(std::min(in_cooling, settings.stint_passes));
        result_.found.best = std::move(best_);
        result_.found.progress = search_share;
        result_.work = planned_passes_ / thrift() * network_.pass_cost();
        return std::move(result_);
    }

private:
    static constexpr const NetworkSearchSettings& settings = network_search_settings;
    /// Of a solve's time, for the display of progress.
    static constexpr double search_share = 0.6;

    /// The share of the planned passes that is made.
    [[nodiscard]] double thrift() const {
        const double enough =
            std::max(settings.rows, settings.rows_per_parameter * static_cast<double>(problem_.size()));
        return std::clamp(enough / (passes_ * static_cast<double>(rows_.rows())), settings.least_thrift, 1.0);
    }

    /// `Options::starts` counts the given starts, and the trials that are no copies.
    [[nodiscard]] std::vector<NetworkTrial> planned_trials(int given) const {
        if (given > 0 && options_.starts == given) {
            return {};
        }
        const double affordable = passes_ * (1 - settings.cooling_share) / trial_passes_;
        std::vector<NetworkTrial> trials{settings.first_trial};
        for (int starts = 1 + given;
             options_.starts > 0 ? starts < options_.starts : std::ssize(trials) + 1 <= affordable;) {
            trials.push_back(settings.round[(trials.size() - 1) % settings.round.size()]);
            starts += trials.back().is_fresh() ? 1 : 0;
        }
        return trials;
    }

    [[nodiscard]] Start fresh_point(const NetworkTrial& trial, std::size_t number) const {
        Start start{.random = Random(options_.seed, number)};
        const Vector offset = Vector::NullaryExpr(home_.size(), [&] { return start.random.normal(); });
        start.point = home_ + reach_ * trial.distance * spread_.cwiseProduct(offset);
        return start;
    }

    [[nodiscard]] Start draw(const NetworkTrial& trial, std::size_t number) {
        Start start = fresh_point(trial, number);
        start.index = trial.is_fresh() ? static_cast<int>(result_.found.starts.size()) : best_.index;
        if (trial.is_fresh()) {
            result_.found.starts.emplace_back();
        } else {
            start.point += trial.kept * (best_.point - home_);
        }
        problem_.confine(start.point);
        return start;
    }

    /// The first start is evaluated as it stands, which shows how long the passes at the end will take.
    void begin(Start start, const NetworkTrial& trial) {
        const double began = deadline_.elapsed();
        descents_[0].measure(start);
        deadline_.reserve(trial_seconds_ > 0 ? 0 : settings.closing_values * (deadline_.elapsed() - began));
        start.temperature = settings.last_cooling_temperature;
        keep(start);
        const double end = deadline_.after_share(settings.trial_time);
        descend(descents_[0], start, trial, end);
        trial_seconds_ = deadline_.elapsed() - began;
        keep(start);
    }

    /// How many trials there is time for, one after the other.
    [[nodiscard]] double affordable_turns() const {
        const double left = settings.trial_time * deadline_.after_share(1) - deadline_.elapsed();
        return deadline_.has_passed() ? 0 : std::max(std::floor(left / (settings.time_margin * trial_seconds_)), 0.0);
    }

    void run_round(std::span<const NetworkTrial> trials, std::size_t first) {
        const double end = settings.trial_time * deadline_.after_share(1);
        const double affordable = affordable_turns() * static_cast<double>(descents_.size());
        std::vector<Start> starts;
        for (std::size_t t = 0; t < trials.size() && static_cast<double>(t) < affordable; ++t) {
            starts.push_back(draw(trials[t], first + t));
        }
        run_batch(
            options_, "trials", starts, static_cast<int>(descents_.size()),
            [&](Start& start, Index t, int team) { descend(descents_[team], start, trials[t], end); },
            [&](const Start& start) { report("search", trial_passes_, start.value); });
        for (Start& start : starts) {
            keep(start);
        }
    }

    void descend(SoftDescent<Number>& descent, Start& start, const NetworkTrial& trial, double end) {
        Cooling cooling{trial.temperature * (trial.distance > 0 ? heat_ : 1), reach_ * settings.last_trial_temperature,
                        trial_passes_};
        const bool has_many_rows = rows_.rows() >= settings.least_minibatch_rows;
        const bool needs_noise =
            trial.temperature >= settings.least_noisy_temperature && has_smooth_units(network_.plan);
        if ((has_many_rows || needs_noise) && trial.distance > 0) {
            Cooling first{settings.minibatch_heat * cooling.first_temperature, reach_ * settings.last_trial_temperature,
                          (1 - settings.share_on_all_rows) * trial_passes_};
            cooling.passes -= first.passes;
            first.passes *= has_many_rows ? 1 : settings.noisy_length;
            const double own_end =
                end == infinity ? end : std::lerp(end, deadline_.elapsed(), settings.share_on_all_rows);
            descent.on_minibatches(start, paced(first, own_end, "search"), !has_many_rows);
            cooling.first_temperature = reach_ * settings.first_cooling_temperature;
        }
        descent.on_all_rows(start, paced(cooling, end, "search"));
        descent.measure(start);
    }

    void cool(double temperature, double passes) {
        if (deadline_.has_passed()) {
            return;
        }
        Start start = best_;
        const Cooling cooling{temperature, settings.last_cooling_temperature, passes};
        descents_[0].on_all_rows(start, paced(cooling, deadline_.after_share(settings.cooling_time), "cooling"));
        descents_[0].measure(start);
        keep(start);
    }

    void cool_in_stints(double passes) {
        for (int count = 0; count < settings.most_stints; ++count) {
            const double before = best_.value;
            cool(reach_ * settings.stint_temperature, passes);
            if (!(before - best_.value > settings.least_stint_gain * size_of(problem_, best_.value))) {
                return;
            }
        }
    }

    /// The schedule is to be done by the time `end`, with the step that is under way.
    Cooling paced(Cooling cooling, double end, std::string_view stage) {
        cooling.pace = [this, end, stage, passes = cooling.passes, began = deadline_.elapsed(),
                        last = deadline_.elapsed(), done = 0.0](double share, double value) mutable {
            const double now = deadline_.elapsed();
            const double next = now + (now - std::exchange(last, now));
            report(stage, passes * (share - std::exchange(done, share)), value);
            if (deadline_.has_passed() || next >= end) {
                return 1.0;
            }
            const double time_share = (next - began) / (end - began);
            return std::max(share, (time_share - settings.unhurried_time) / (1 - settings.unhurried_time));
        };
        return cooling;
    }

    /// During the first trial, its softened objective stands in for the best.
    void report(std::string_view stage, double passes, double value) {
        const std::scoped_lock lock(progress_guard_);
        done_passes_ += passes;
        report_progress(options_, search_share * std::min(done_passes_ / planned_passes_, 1.0), stage,
                        problem_.reported(trial_seconds_ > 0 ? best_.value : std::min(value, best_.value)));
    }

    /// A copy counts for the start that it was made from.
    void keep(Start& start) {
        result_.found.iterations += std::exchange(start.iterations, {});
        StartSummary& summary = result_.found.starts[start.index];
        summary.objective = std::min(summary.objective, problem_.reported(start.value));
        if (start.value < best_.value || best_.point.size() == 0) {
            best_ = start;
        }
    }

    const Network& network_;
    const Problem& problem_;
    const Options& options_;
    Deadline& deadline_;
    LayeredRows<Number> rows_;
    Vector home_;
    Vector spread_;
    double passes_;
    double trial_passes_;
    /// The factors on each trial's distance and temperature.
    double reach_;
    double heat_;
    /// One for each team of threads.
    std::deque<SoftDescent<Number>> descents_;
    Start best_;
    NetworkSearchResult result_;
    double trial_seconds_ = 0;
    double planned_passes_ = 0;
    double done_passes_ = 0;
    std::mutex progress_guard_;
};

} // namespace

NetworkSearchResult search_network(const Network& network, const Options& options, Deadline& deadline) {
    return network.suits_single_precision ? NetworkSearch<float>(network, options, deadline).run()
                                          : NetworkSearch<double>(network, options, deadline).run();
}

} // namespace dcmc::runtime
