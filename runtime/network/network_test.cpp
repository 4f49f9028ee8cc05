#include "runtime/network/network_test.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/network/newton_cg.hpp"
#include "runtime/network/settings.hpp"
#include "runtime/search/reduction.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// A frame's sizes, in the network's internal units.
struct NetworkUnits {
    /// The objective's size s, and what rounding the parameters can change.
    double size = 0;
    double rounding = 0;
    /// The proximal weight c, P, and its inverse.
    double weight = 0;
    SparseMatrix root;
    SparseMatrix inverse_root;
    /// Of the arguments of each gate of the loss.
    Vector of_gates;
    bool can_be_judged = true;
};

Index measured_rows(const Network& network) {
    const NetworkTestSettings& settings = network_test_settings;
    const auto rows = static_cast<Index>(settings.measured_gates) / std::ssize(network.loss.plan.circuit);
    return std::min(std::max(settings.least_measured_rows, rows), network.loss.rows());
}

/// A sample's size is scaled by the share that it has of the objective, if that makes it smaller.
NetworkUnits units_at(const Network& network, const Vector& point, double value) {
    const Problem& problem = network.problem;
    const Program& program = *problem.program;
    const Index rows = measured_rows(network);
    std::optional<Program> sample;
    std::optional<Problem> sampled;
    if (rows < program.observations()) {
        sampled = scale(sample.emplace(sample_observations(program, rows, 0)), Maps::Plain);
    }
    const Problem frame = frame_at(sampled ? *sampled : problem, problem.to_parameters(point), {.softens_loss = false});
    const Origin& origin = frame.frame_origin();
    const double share = std::abs(problem.reported(value) / origin.objective);
    const double unit = frame.objective_unit / problem.objective_unit * (sample && share < 1 ? share : 1);
    const double root = std::sqrt(test_proximal_weight(frame, 0) * unit);
    return {.size = scale_of(frame, 0) * unit,
            .rounding = origin.rounding * unit,
            .weight = root * root,
            .root = root * pruned_product(frame.coordinates.to_internal, problem.coordinates.to_parameters),
            .inverse_root = pruned_product(problem.coordinates.to_internal, frame.coordinates.to_parameters) / root,
            .of_gates = frame.terms[&network.loss - problem.terms.data()].units.row(0).transpose(),
            .can_be_judged = std::isfinite(origin.objective) && !origin.hides_rows && !origin.has_huge_factor};
}

/// One test.
class FallBound {
public:
    FallBound(const Network& network, NetworkObjective<double>& exact, NetworkObjective<double>& majorant,
              const Deadline& deadline, int threads, Start& start, double tolerance)
        : network_(network), exact_(exact), majorant_(majorant), start_(start), value_(exact.evaluate(start.point, {})),
          units_(units_at(network, start.point, value_)), newton_(network, majorant, deadline, threads) {
        verdict_.tolerance = std::max(tolerance * units_.size, units_.rounding);
        verdict_.certificate = {.tested = true, .residual = 0, .tolerance = verdict_.tolerance / units_.size};
        newton_.point = newton_.centre = start.point;
        newton_.proximal_root = units_.root;
        newton_.most_products = settings.most_products;
        newton_.sigma = std::min(settings.first_sigma_factor / std::sqrt(tolerance), settling_settings.largest_sigma);
    }

    /// Values are compared whole, so the objective's own rounding must be small.
    [[nodiscard]] bool can_judge() const {
        return units_.can_be_judged &&
               objective_rounding * std::abs(value_) <= settings.rounding_share * verdict_.tolerance;
    }

    /// With the pieces that are active at the anchor.
    bool passes(const Vector& anchor) {
        majorant_.loss.anchor(anchor, fixed_numbers(network_.loss, majorant_.loss.plan(), anchor));
        majorant_.penalties.anchor(anchor);
        if (verdict_.certificate.choices_checked++ == 0) {
            const double sigma = newton_.sigma / settling_settings.sigma_times_temperature;
            newton_.store_multipliers({.smoothing = Smoothing::Soft, .sigma = sigma, .constraint_sigma = sigma});
        }
        double most_fall = infinity;
        for (int round = 0; round < settings.most_rounds && newton_.has_time(); ++round) {
            most_fall = std::min(most_fall, minimise());
            if (most_fall <= verdict_.tolerance || finds_fall()) {
                break;
            }
            newton_.update_multipliers();
            newton_.sigma = std::min(newton_.sigma * settings.stiffening, settling_settings.largest_sigma);
        }
        verdict_.certificate.residual = std::max(verdict_.certificate.residual, most_fall / units_.size);
        return most_fall <= verdict_.tolerance;
    }

    /// After a choice has passed. The lightest are left unopened, as in the dense test. Those of penalties are all
    /// open.
    std::int64_t count_open_ties(const std::vector<LinearisedKink>& kinks) {
        exact_.loss.move_to(start_.point, {});
        majorant_.loss.move_to(newton_.point, {.smoothing = Smoothing::Proximal, .sigma = newton_.sigma});
        std::vector<double> weights = uncovered_ties(exact_.loss, majorant_.loss, kinks, units_.of_gates);
        const std::int64_t in_penalties = exact_.penalties.count_ties(start_.point, test_settings.tie_width);
        verdict_.certificate.ties = std::ssize(weights) + in_penalties;
        std::ranges::sort(weights, std::greater());
        const bool are_few = std::ranges::count_if(weights, [](double w) { return w > 0; }) <= test_settings.few_ties;
        double allowance =
            are_few ? 0 : test_settings.ignored_slope_share * std::sqrt(2 * units_.weight * verdict_.tolerance);
        while (!weights.empty() && weights.back() <= allowance) {
            allowance -= weights.back();
            weights.pop_back();
        }
        return verdict_.certificate.open_ties = std::ssize(weights) + in_penalties;
    }

    Verdict& verdict() { return verdict_; }

private:
    static constexpr const NetworkTestSettings& settings = network_test_settings;

    /// It returns the bound.
    double minimise() {
        newton_.restart();
        double promise = infinity;
        for (int step = 0;; ++step) {
            const double error = (units_.inverse_root.transpose() * newton_.gradient()).squaredNorm() / 2;
            const double fall = value_ - newton_.value();
            // Once S is too low, only new multipliers can help, and they need no proof.
            const bool is_decided = fall + error <= verdict_.tolerance ||
                                    error <= settings.subproblem_accuracy * verdict_.tolerance ||
                                    (fall > verdict_.tolerance && promise <= settings.share_of_fall * fall);
            if (is_decided || step == settings.most_steps || !newton_.has_time()) {
                return std::isfinite(fall + error) ? fall + error : infinity;
            }
            ++start_.iterations.newton;
            const NewtonCg::Outcome outcome = newton_.step();
            promise = outcome.promise;
            step = outcome.length > 0 ? step : settings.most_steps - 1;
        }
    }

    /// Whether the majorant itself falls by half of the tolerance, and the objective follows.
    bool finds_fall() {
        Vector step = newton_.point;
        network_.problem.confine(step);
        majorant_.loss.move_to(step, {});
        const double majorant = majorant_.loss.evaluate(nullptr) + majorant_.penalties.majorant(step);
        step -= start_.point;
        if (!(value_ - majorant - (units_.root * step).squaredNorm() / 2 > verdict_.tolerance / 2)) {
            return false;
        }
        verdict_.lower_value = value_ - objective_rounding * std::abs(value_);
        for (int halving = 0; halving < settings.most_halvings; ++halving, step /= 2) {
            if (const double value = exact_.evaluate(start_.point + step, {}); value < verdict_.lower_value) {
                verdict_.finding = Verdict::Finding::Descends;
                verdict_.lower_point = start_.point + step;
                verdict_.lower_value = value;
                const Vector direction = network_.problem.coordinates.to_parameters * step;
                verdict_.certificate.direction.assign(direction.begin(), direction.end());
                verdict_.certificate.decrease = network_.problem.objective_unit * (value_ - value);
            } else if (verdict_.finding == Verdict::Finding::Descends) {
                break;
            }
        }
        return verdict_.finding == Verdict::Finding::Descends;
    }

    const Network& network_;
    NetworkObjective<double>& exact_;
    NetworkObjective<double>& majorant_;
    Start& start_;
    double value_;
    NetworkUnits units_;
    NewtonCg newton_;
    Verdict verdict_;
};

} // namespace

double test_setup_passes(const Network& network) {
    const NetworkTestSettings& settings = network_test_settings;
    const double per_gate =
        settings.measured_gate_cost * static_cast<double>(measured_rows(network)) + settings.majorant_gate_cost;
    return settings.first_passes +
           per_gate * static_cast<double>(network.loss.plan.circuit.size()) / network.pass_cost();
}

NetworkTest::NetworkTest(const Network& network, const LayeredRows<double>& rows, const Options& options,
                         const Deadline& deadline)
    : network_(network), rows_(rows), options_(options), deadline_(deadline) {
    const Circuit& circuit = network.loss.plan.circuit;
    const Majorant majorant = majorize(circuit, static_cast<int>(network.loss.source->columns.size()));
    majorant_ = layered_plan(network.loss, majorant);
    kinks_ = linearised_kinks(circuit, majorant);
}

Verdict NetworkTest::test(Start& start, double tolerance) {
    NetworkObjective<double> exact(network_, rows_, options_.threads);
    NetworkObjective<double> majorant(network_, rows_, options_.threads, &majorant_);
    FallBound bound(network_, exact, majorant, deadline_, options_.threads, start, tolerance);
    Verdict& verdict = bound.verdict();
    if (!bound.can_judge()) {
        verdict.certificate.residual = infinity;
        return verdict;
    }
    if (!bound.passes(start.point)) {
        return verdict;
    }
    const std::int64_t ties = bound.count_open_ties(kinks_);
    // A step of one tie width decides the ties. The anchor moves too, which changes the majorant by its square.
    Vector nudge = test_settings.tie_width * network_.problem.spread.cwiseProduct(Vector::NullaryExpr(
                                                 start.point.size(), [&] { return start.random.normal(); }));
    for (int choice = 0; ties > 0 && choice < network_test_settings.sampled_choices; ++choice, nudge = -nudge) {
        if (!bound.passes(start.point + nudge)) {
            return verdict;
        }
    }
    verdict.finding = ties > 0 ? Verdict::Finding::WeaklyStationary : Verdict::Finding::Stationary;
    return verdict;
}

} // namespace dcmc::runtime
