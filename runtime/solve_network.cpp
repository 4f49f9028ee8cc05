#include "runtime/solve_network.hpp"

#include "runtime/certificate/feasibility.hpp"
#include "runtime/certificate/stationarity.hpp"
#include "runtime/finish.hpp"
#include "runtime/network/network_search.hpp"
#include "runtime/network/network_test.hpp"
#include "runtime/network/settings.hpp"
#include "runtime/network/settling.hpp"
#include "runtime/network/suitability.hpp"
#include "runtime/result.hpp"

namespace dcmc::runtime {
namespace {

class NetworkFinish {
public:
    NetworkFinish(const Network& network, const Context& context, Start& start, double search_work)
        : network_(network), context_(context), problem_(network.problem), options_(context.options), start_(start),
          search_work_(search_work), rows_(network.loss, network.plan),
          settling_(network, rows_, options_, context.deadline, start) {}

    /// It is empty if the rest is for `finish`, from `parameters`.
    std::optional<Result> run() {
        if (problem_.has_other_constraints) {
            settling_.settle(settings.share_of_tolerance * options_.tolerance);
            return hand_over();
        }
        const bool may_be_near = may_end_nearly(problem_, options_);
        const bool is_small = problem_.size() <= network_settings.most_small_parameters;
        if (!may_be_near || is_small || settles_in_full()) {
            const double most_work = may_be_near ? settings.most_work_for_tolerance * search_work_ : infinity;
            const Ending ending = go_to_tolerance(most_work);
            if (ending == Ending::Passed) {
                return result(status_of(*problem_.program, verdict_.finding, context_.deadline));
            }
            if (ending == Ending::ForFrames || (ending == Ending::Failed && affords_dense_finish(*problem_.program))) {
                return hand_over();
            }
            if (ending == Ending::Spent || !may_be_near) {
                return unfinished(ending);
            }
        }
        const Ending ending = go_near();
        return ending == Ending::Passed ? result(Status::NearlyStationary) : unfinished(ending);
    }

    Vector parameters;

private:
    static constexpr const SettlingSettings& settings = settling_settings;

    using End = Settling::End;
    enum class Rigour { Near, Full, InValley };
    enum class Ending { Passed, ForFrames, OutOfWork, Spent, Failed };

    /// Kinks need a dense preconditioner to settle in reasonable time.
    bool settles_in_full() {
        const double allowed = settings.work_for_tolerance * search_work_;
        return settling_.settle(settings.share_of_near_tolerance * network_test_settings.near_tolerance, allowed) ==
                   End::Settled &&
               (affords_dense_finish(*problem_.program) || network_.plan.multipliers == 0) &&
               settling_.settle(settings.share_of_tolerance * options_.tolerance, allowed) == End::Settled;
    }

    /// `finish` is begun only if there may be time for one of its steps.
    std::optional<Result> hand_over() {
        parameters = settling_.snap(settings.share_of_tolerance * options_.tolerance);
        const double passes = settings.dense_step_slowness * dense_step_cost(*problem_.program) / network_.pass_cost();
        if ((settling_.is_spent() || !settling_.has_time_for(passes)) && !problem_.has_other_constraints) {
            return result(Status::LimitReached);
        }
        return std::nullopt;
    }

    Ending go_to_tolerance(double most_work) {
        double accuracy = settings.share_of_tolerance * options_.tolerance;
        double patience = settings.work_before_crawl * search_work_;
        for (int count = 0; count < settings.most_tests; ++count) {
            const double before = start_.value;
            const End end = settling_.settle(accuracy, most_work, patience);
            if (end == End::OutOfWork) {
                return Ending::OutOfWork;
            }
            if (end != End::Crawling && prefers_dense_finish(problem_)) {
                return Ending::ForFrames;
            }
            if (count > 0 && verdict_.finding == Verdict::Finding::Unresolved && !(start_.value < before)) {
                break;
            }
            // In a valley the test's own MM steps, with their proximal term, come to rest where Newton's go on.
            double gain = infinity;
            do {
                if (const std::optional<Ending> ending = test(end == End::Crawling ? Rigour::InValley : Rigour::Full)) {
                    return *ending;
                }
            } while (end == End::Crawling && verdict_.finding == Verdict::Finding::Descends &&
                     verdict_.certificate.decrease <
                         settings.fading_gain * std::exchange(gain, verdict_.certificate.decrease));
            accuracy /= end == End::Crawling ? 1 : settings.refinement;
            patience = settings.work_growth * settling_.work();
        }
        return Ending::Failed;
    }

    Ending go_near() {
        double accuracy = settings.share_of_near_tolerance * network_test_settings.near_tolerance;
        // The test mostly passes long before the rounds settle. Its descents are MM steps, and are limited as such.
        for (int unresolved = 0; unresolved < settings.most_tests;) {
            if (const std::optional<Ending> ending = test(Rigour::Near)) {
                return *ending;
            }
            const double before = start_.value;
            if (!is_slight_descent()) {
                accuracy = std::max(accuracy / settings.refinement, options_.tolerance);
                settling_.settle(accuracy, settling_.work() + settings.work_between_tests * search_work_);
            }
            if (verdict_.finding == Verdict::Finding::Unresolved) {
                unresolved = start_.value < before ? unresolved + 1 : settings.most_tests;
            }
        }
        return Ending::Failed;
    }

    /// It follows a descent that it finds, and is empty if the solve goes on.
    std::optional<Ending> test(Rigour rigour) {
        const bool is_near = rigour == Rigour::Near;
        const double tolerance = is_near ? network_test_settings.near_tolerance : options_.tolerance;
        parameters = settling_.snap(settings.share_of_tolerance * tolerance);
        if (settling_.is_spent() || !settling_.has_time_for(test_setup_passes(network_))) {
            return Ending::Spent;
        }
        if (start_.value == infinity) {
            return Ending::Failed;
        }
        report_progress(options_, settings.test_progress, "test", problem_.reported(start_.value));
        verdict_ = (test_ ? *test_ : test_.emplace(network_, rows_, options_, context_.deadline)).test(start_, is_near);
        if (verdict_.has_passed() && rigour == Rigour::InValley && affords_dense_finish(*problem_.program)) {
            look_further();
        } else if (verdict_.has_passed() && !is_near) {
            consult_referee(problem_, parameters, verdict_);
        }
        if (verdict_.has_passed()) {
            return Ending::Passed;
        }
        if (verdict_.finding == Verdict::Finding::Descends) {
            const Eigen::Map<const Vector> step(verdict_.certificate.direction.data(), parameters.size());
            settling_.move_to(start_.point + problem_.coordinates.to_internal * step);
            start_.history.push_back({problem_.reported(start_.value), problem_.reported(start_.value)});
            ++start_.iterations.mm;
        }
        return std::nullopt;
    }

    /// The dense test looks along a valley, and is the one that `certify` uses.
    void look_further() {
        Start at_origin{.random = Random(options_.seed)};
        Framed framed(context_, parameters, {}, at_origin);
        verdict_ = test_stationarity(framed.workspace, at_origin);
        start_.iterations += at_origin.iterations;
    }

    [[nodiscard]] bool is_slight_descent() const {
        return verdict_.finding == Verdict::Finding::Descends &&
               verdict_.certificate.decrease <= settings.slight_descent * verdict_.tolerance * problem_.objective_unit;
    }

    Result unfinished(Ending ending) {
        parameters = settling_.snap(0);
        const bool is_spent = ending == Ending::Spent || settling_.is_spent();
        verdict_.certificate.direction.clear();
        return result(is_spent ? Status::LimitReached : Status::NumericalFailure);
    }

    Result result(Status status) {
        return {.status = status,
                .parameters = {parameters.begin(), parameters.end()},
                .objective = problem_.reported(start_.value),
                .certificate = status == Status::LimitReached ? Certificate() : verdict_.certificate,
                .history = start_.history};
    }

    const Network& network_;
    const Context& context_;
    const Problem& problem_;
    const Options& options_;
    Start& start_;
    double search_work_;
    LayeredRows<double> rows_;
    Settling settling_;
    std::optional<NetworkTest> test_;
    Verdict verdict_;
};

/// What is reported if the time runs out. The search meets constraints only roughly, so this is done at any time.
Vector feasible_near(const Problem& plain, const Options& options, const Vector& theta, const Vector& fallback) {
    const Deadline never{Options()};
    const Feasibility found = restore_feasibility({plain, options, never}, theta);
    return found.finding == Feasibility::Finding::Feasible ? found.parameters : fallback;
}

} // namespace

Result solve_network(const Problem& plain, const Options& options, Deadline deadline, const Vector& feasible) {
    const Network network(plain);
    if (plain.has_other_constraints && options.time_limit < infinity) {
        deadline.reserve(settling_settings.restoring_time * options.time_limit);
    }
    auto [found, work] = search_network(network, options, deadline);
    const Context context{plain, options, deadline};
    Start& best = found.best;
    Vector parameters;
    std::optional<Result> result;
    { // Its rows and multipliers are given up before a frame takes its own.
        NetworkFinish in_layers(network, context, best, work);
        result = in_layers.run();
        parameters = std::move(in_layers.parameters);
    }
    if (!result) {
        result = finish(context, best, {.parameters = parameters},
                        plain.has_other_constraints ? feasible_near(plain, options, parameters, feasible) : parameters);
        measure_on_raw_data(*plain.program, *result);
    }
    record_search(std::move(found), *result);
    return std::move(*result);
}

Result certify_network(const Context& context, const Vector& theta) {
    const Problem& plain = context.plain;
    const Network network(plain);
    const LayeredRows<double> rows(network.loss, network.plan);
    Start start{.random = Random(context.options.seed), .point = plain.to_internal(theta)};
    start.value = NetworkObjective<double>(network, rows, context.options.threads).evaluate(start.point, {});
    Result result{.parameters = {theta.begin(), theta.end()}, .objective = plain.reported(start.value)};
    if (start.value == infinity) {
        return result;
    }
    const bool is_near = is_large(*plain.program) && may_end_nearly(plain, context.options);
    Verdict verdict = NetworkTest(network, rows, context.options, context.deadline).test(start, is_near);
    if (verdict.has_passed() && !is_near) {
        consult_referee(plain, theta, verdict);
    }
    result.status = verdict.has_passed() && is_near ? Status::NearlyStationary
                                                    : status_of(*plain.program, verdict.finding, context.deadline);
    result.certificate = std::move(verdict.certificate);
    result.iterations = start.iterations;
    return result;
}

} // namespace dcmc::runtime
