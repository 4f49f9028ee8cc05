#include "runtime/solve_network.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/finish.hpp"
#include "runtime/network/network_search.hpp"
#include "runtime/network/network_test.hpp"
#include "runtime/network/settings.hpp"
#include "runtime/network/settling.hpp"
#include "runtime/network/suitability.hpp"
#include "runtime/referee/referee.hpp"
#include "runtime/result.hpp"

namespace dcmc::runtime {
namespace {

/// The referee has the last word on a strict claim.
void hear_referee(const Problem& problem, const Vector& theta, double value, Verdict& verdict) {
    const double least = test_settings.far_tolerances * verdict.tolerance * problem.objective_unit;
    if (std::optional<Refutation> refutation = refute(*problem.program, span_of(theta), least)) {
        verdict.finding = Verdict::Finding::Descends;
        verdict.lower_point =
            problem.to_internal(theta + Eigen::Map<const Vector>(refutation->step.data(), theta.size()));
        verdict.lower_value = value - refutation->decrease / problem.objective_unit;
        verdict.certificate.residual =
            verdict.certificate.tolerance * test_settings.far_tolerances * refutation->decrease / least;
        verdict.certificate.direction = std::move(refutation->step);
        verdict.certificate.decrease = refutation->decrease;
    }
}

bool has_passed(const Verdict& verdict) {
    return verdict.finding == Verdict::Finding::Stationary || verdict.finding == Verdict::Finding::WeaklyStationary;
}

class NetworkFinish {
public:
    NetworkFinish(const Network& network, const Context& context, Start& start, double search_work)
        : network_(network), context_(context), problem_(network.problem), options_(context.options), start_(start),
          search_work_(search_work), rows_(network.loss, network.plan),
          settling_(network, rows_, options_, context.deadline, start) {}

    /// It is empty if the rest is for `finish`, from `parameters`.
    std::optional<Result> run() {
        const double accuracy = settings.share_of_tolerance * options_.tolerance;
        if (prefers_dense_finish(problem_)) {
            settling_.settle(accuracy);
            return hand_over();
        }
        const bool is_near = may_end_nearly(problem_, options_) && !settles_in_full(accuracy);
        Result found = test_until_passed(is_near);
        const bool has_failed = found.status == Status::NumericalFailure;
        if (has_failed && affords_dense_finish(*problem_.program)) {
            return hand_over();
        }
        return has_failed && !is_near && may_end_nearly(problem_, options_) ? test_until_passed(true) : found;
    }

    Vector parameters;

private:
    static constexpr const SettlingSettings& settings = settling_settings;

    /// Kinks need a dense preconditioner to settle in reasonable time.
    bool settles_in_full(double accuracy) {
        const double allowed = settings.work_for_tolerance * search_work_;
        return settling_.settle(settings.share_of_near_tolerance * network_test_settings.near_tolerance, allowed) &&
               (affords_dense_finish(*problem_.program) || network_.plan.multipliers == 0) &&
               settling_.settle(accuracy, allowed);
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

    Result test_until_passed(bool is_near) {
        const double tolerance = is_near ? network_test_settings.near_tolerance : options_.tolerance;
        std::optional<NetworkTest> test;
        double accuracy = (is_near ? settings.share_of_near_tolerance : settings.share_of_tolerance) * tolerance;
        Verdict verdict;
        for (int count = 0; count < settings.most_tests; ++count, accuracy /= settings.refinement) {
            const double before = start_.value;
            // The near test mostly passes long before the rounds settle.
            const double more = count == 0 ? 0 : settings.work_between_tests * search_work_;
            settling_.settle(accuracy, is_near ? settling_.work() + more : infinity);
            parameters = settling_.snap(settings.share_of_tolerance * tolerance);
            if (settling_.is_spent() || !settling_.has_time_for(test_setup_passes(network_))) {
                return result(Status::LimitReached);
            }
            if (start_.value == infinity ||
                (count > 0 && verdict.finding == Verdict::Finding::Unresolved && start_.value >= before)) {
                break;
            }
            report_progress(options_, settings.test_progress, "test", problem_.reported(start_.value));
            verdict =
                (test ? *test : test.emplace(network_, rows_, options_, context_.deadline)).test(start_, tolerance);
            if (has_passed(verdict) && !is_near) {
                hear_referee(problem_, parameters, start_.value, verdict);
            }
            if (has_passed(verdict)) {
                return result(is_near ? Status::NearlyStationary
                                      : status_of(*problem_.program, verdict.finding, context_.deadline),
                              verdict.certificate);
            }
            if (verdict.finding == Verdict::Finding::Descends) {
                settling_.move_to(verdict.lower_point);
                start_.history.push_back({problem_.reported(start_.value), problem_.reported(start_.value)});
                ++start_.iterations.mm;
            }
        }
        parameters = settling_.snap(0);
        verdict.certificate.direction.clear();
        return settling_.is_spent() ? result(Status::LimitReached)
                                    : result(Status::NumericalFailure, verdict.certificate);
    }

    Result result(Status status, Certificate certificate = {}) {
        return {.status = status,
                .parameters = {parameters.begin(), parameters.end()},
                .objective = problem_.reported(start_.value),
                .certificate = std::move(certificate),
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
};

} // namespace

Result solve_network(const Problem& plain, const Options& options, Deadline deadline, const Vector& feasible) {
    const Network network(plain);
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
        result = finish(context, best, {.parameters = parameters}, plain.has_other_constraints ? feasible : parameters);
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
    const bool is_near = may_end_nearly(plain, context.options);
    Verdict verdict = NetworkTest(network, rows, context.options, context.deadline)
                          .test(start, is_near ? network_test_settings.near_tolerance : context.options.tolerance);
    if (has_passed(verdict) && !is_near) {
        hear_referee(plain, theta, start.value, verdict);
    }
    result.status = has_passed(verdict) && is_near ? Status::NearlyStationary
                                                   : status_of(*plain.program, verdict.finding, context.deadline);
    result.certificate = std::move(verdict.certificate);
    result.iterations = start.iterations;
    return result;
}

} // namespace dcmc::runtime
