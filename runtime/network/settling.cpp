#include "runtime/network/settling.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/certificate/snapping.hpp"
#include "runtime/network/settings.hpp"
#include "runtime/search/field.hpp"

#include <cmath>

namespace dcmc::runtime {

Settling::Settling(const Network& network, const LayeredRows<double>& rows, const Options& options,
                   const Deadline& deadline, Start& start)
    : problem_(network.problem), options_(options), start_(start), objective_(network, rows, options.threads),
      newton_(network, objective_, deadline) {
    const double began = deadline.elapsed();
    value_ = start.value = exact(start.point);
    newton_.expect_pass(settling_settings.values_per_pass * (deadline.elapsed() - began));
    newton_.on_product = [this] { report(); };
    newton_.point = start.point;
    newton_.sigma = settling_settings.sigma_times_temperature / start.temperature;
    newton_.damping = newton_cg_settings.first_damping;
}

double Settling::exact(Vector& point) {
    problem_.confine(point);
    return objective_.evaluate(point, {});
}

double Settling::size() const {
    return std::max(size_of(problem_, value_), least_objective_scale * least_objective_scale);
}

void Settling::report() const {
    report_progress(options_, progress_after(settling_settings.first_progress, start_.iterations.mm), "descent",
                    problem_.reported(start_.value));
}

bool Settling::is_spent() const {
    return start_.iterations.mm >= options_.max_iterations || !newton_.has_time();
}

void Settling::move_to(const Vector& point) {
    newton_.point = start_.point = point;
    value_ = start_.value = exact(start_.point);
    error_ = stride_ = infinity;
}

Settling::End Settling::settle(double accuracy, double most_work, double least_work_to_crawl) {
    for (int idle = 0; !(error_ <= accuracy * size());) {
        if (is_spent() || idle >= settling_settings.most_idle_rounds || value_ == infinity) {
            return End::Stalled;
        }
        if (work() >= least_work_to_crawl && stride_ <= test_settings.far_tolerances * options_.tolerance * size()) {
            return End::Crawling;
        }
        if (work() >= most_work) {
            return End::OutOfWork;
        }
        const double lowest = start_.value;
        run_round(accuracy, most_work);
        idle = lowest - start_.value > objective_rounding * std::abs(lowest) ? 0 : idle + 1;
    }
    return End::Settled;
}

void Settling::run_round(double accuracy, double most_work) {
    const SettlingSettings& settings = settling_settings;
    objective_.penalties.anchor(newton_.point);
    if (std::exchange(has_multipliers_, true)) {
        newton_.update_multipliers();
    } else {
        const double sigma = 1 / start_.temperature;
        newton_.store_multipliers({.smoothing = Smoothing::Soft, .sigma = sigma, .constraint_sigma = sigma});
    }
    newton_.restart();
    std::vector<double> residuals{newton_.gradient().norm()};
    const double before = value_;
    Vector point;
    double gap = infinity;
    double promise = infinity;
    bool is_solved = false;
    const double least_promise =
        accuracy * (accuracy > options_.tolerance ? settings.promise_when_near : settings.promise_when_exact);
    stride_ = 0;
    for (int step = 0; step < settings.most_steps && !is_solved && newton_.has_time() && work() <= most_work; ++step) {
        const double smoothed = newton_.value();
        const NewtonCg::Outcome outcome = newton_.step();
        stride_ = std::max(stride_, smoothed - newton_.value());
        ++start_.iterations.newton;
        residuals.push_back(newton_.gradient().norm());
        value_ = exact(point = newton_.point);
        gap = std::abs(value_ - newton_.value());
        promise = outcome.promise;
        const double negligible = std::max(objective_rounding * std::abs(value_), least_promise * size());
        is_solved = outcome.length == 0 ||
                    (promise < std::max(settings.share_of_gap * gap, negligible) && !outcome.met_negative_curvature);
        // Other constraints than bounds are not met on the way, so only the latest point can be judged.
        if (value_ <= start_.value || problem_.has_other_constraints) {
            start_.point = point;
            start_.value = value_;
        }
    }
    const bool is_travelling = before - value_ >= settings.travelling_gaps * gap;
    if (is_solved && !is_travelling) {
        newton_.sigma = std::min(newton_.sigma * settings.stiffening, settings.largest_sigma);
    } else if (!is_solved && is_travelling && newton_.sigma > settings.travelling_sigma) {
        newton_.sigma /= settings.stiffening;
    }
    log_step(problem_, options_, start_, start_.value, std::move(residuals));
    report();
    error_ = is_solved || gap == 0 ? std::max(gap, promise) : infinity;
    stride_ = is_solved || gap > settings.crawling_gap * options_.tolerance * size() ? infinity : stride_;
}

Vector Settling::snap(double share) {
    const Vector theta = problem_.to_parameters(start_.point);
    Vector candidate;
    for (const double width : settling_settings.snap_widths) {
        candidate = snapped(problem_, theta, width);
        if (candidate == theta) {
            break;
        }
        const Vector point = start_.point + problem_.coordinates.to_internal * (candidate - theta);
        if (const double value = objective_.evaluate(point, {}); value <= start_.value + share * size() || width == 0) {
            start_.point = point;
            start_.value = value;
            break;
        }
    }
    return candidate;
}

} // namespace dcmc::runtime
