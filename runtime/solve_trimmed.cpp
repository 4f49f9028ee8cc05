#include "runtime/solve_trimmed.hpp"

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/circuit/trimming.hpp"
#include "runtime/linear/linear_suitability.hpp"
#include "runtime/referee/raw_term.hpp"
#include "runtime/search/multistart.hpp"
#include "runtime/search/trimmed_search.hpp"
#include "runtime/support/rounding.hpp"

#include <algorithm>
#include <map>
#include <numeric>

namespace dcmc::runtime {
namespace {

using Weights = std::vector<double>;

/// Rows tie if their losses differ by this share, or by so many roundings of their terms. A descent that needs a
/// nearer row to cross is no longer than an objective can fix a point.
constexpr double tied_share = 1e-9;
constexpr double tied_roundings = 8;

/// Every order of so many unlike rows is gone through. For more, a few random orders are tried.
constexpr std::size_t most_ordered_rows = 7;
constexpr int sampled_orders = 16;

/// The subsets that give the objective its value at a point. The first is that of `kept_weights`.
struct ActiveSubsets {
    std::vector<Weights> weights;
    bool are_all = true;
    /// The unlike rows that tie.
    Index tied = 0;
};

/// The rows at the cutoff. Those with the same columns, and the same forms at a random point, are one group.
std::vector<std::vector<Index>> tied_groups(const Term& loss, const std::vector<double>& theta,
                                            const std::vector<double>& losses, const Weights& kept, double share) {
    std::vector<double> reach(losses.size());
    std::vector<double> sizes(theta.size());
    std::ranges::transform(theta, sizes.begin(), [](double value) { return std::abs(value); });
    RawTerm raw(loss);
    for (Index b = 0; b < block_count(loss.rows); ++b) {
        const RowBlock block = row_block(b, loss.rows);
        raw.evaluate(block, theta);
        std::copy_n(raw.terms(sizes), block.lanes, &reach[block.first]);
    }
    Interval border{-infinity, infinity}; // The highest loss that is kept, and the lowest that is not kept whole.
    for (Index row = 0; row < loss.rows; ++row) {
        reach[row] = tied_share * std::abs(losses[row]) + tied_roundings * rounding_error * reach[row];
        border.low = kept[row] > 0 ? std::max(border.low, losses[row] + reach[row]) : border.low;
        if (kept[row] < (*loss.weights)[row] / (1 - share)) {
            border.high = std::min(border.high, losses[row] - reach[row]);
        }
    }
    Random random(0);
    std::vector<double> probe = theta;
    std::ranges::for_each(probe, [&](double& value) { value += (value == 0 ? 1 : value) * random.uniform(); });
    std::map<std::vector<double>, std::vector<Index>> groups;
    for (Index row = 0; row < loss.rows; ++row) {
        if (std::isfinite(losses[row]) && losses[row] - reach[row] <= border.low &&
            losses[row] + reach[row] >= border.high) {
            std::vector<double> inputs(loss.forms.size());
            for (std::size_t f = 0; f < inputs.size(); ++f) {
                loss.basis->apply(loss.forms[f], probe, {row, 1}, &inputs[f]);
            }
            std::ranges::transform(loss.columns, std::back_inserter(inputs),
                                   [=](const Column& c) { return (*c)[row]; });
            groups[inputs].push_back(row);
        }
    }
    std::vector<std::vector<Index>> tied;
    std::ranges::transform(groups, std::back_inserter(tied), [](const auto& group) { return group.second; });
    return tied;
}

ActiveSubsets active_subsets(const Program& program, const std::vector<double>& theta, const Options& options) {
    const Term& loss = program.terms[program.loss()];
    std::vector<double> losses = evaluate_rows(loss, theta);
    ActiveSubsets active{{kept_weights(losses, *loss.weights, program.trimmed_share)}};
    const std::vector<std::vector<Index>> groups =
        tied_groups(loss, theta, losses, active.weights[0], program.trimmed_share);
    if (groups.size() < 2) {
        return active;
    }
    active.tied = std::ssize(groups);
    active.are_all = groups.size() <= most_ordered_rows;

    // Only the order counts: first the rows that are kept, then the groups, and last those that are left out.
    std::vector<double> ranks(losses.size());
    std::ranges::transform(active.weights[0], ranks.begin(), [](double weight) { return weight > 0 ? -1 : infinity; });
    std::vector<int> order(groups.size());
    std::iota(order.begin(), order.end(), 0);

    Random random(options.seed);
    int count = 0;
    do {
        if (!active.are_all) {
            random.shuffle(std::span(order));
        }
        for (std::size_t g = 0; g < groups.size(); ++g) {
            std::ranges::for_each(groups[g], [&](Index row) { ranks[row] = order[g]; });
        }
        Weights weights = kept_weights(ranks, *loss.weights, program.trimmed_share);
        if (std::ranges::count(active.weights, weights) == 0) {
            if (std::ssize(active.weights) >= options.max_choices) {
                active.are_all = false;
                break;
            }
            active.weights.push_back(std::move(weights));
        }
    } while (active.are_all ? std::ranges::next_permutation(order).found : ++count < sampled_orders);
    return active;
}

/// Whether the objective is within rounding of the least that its terms' ranges allow.
bool is_exact_fit(const Program& program, const std::vector<double>& theta, double objective) {
    const Term& loss = program.terms[program.loss()];
    if (std::ranges::count_if(program.terms, [](const Term& term) { return !term.is_constraint(); }) > 1) {
        return false;
    }
    std::vector<double> nudged = theta;
    Random random(0);
    std::ranges::for_each(nudged, [&](double& value) { value *= 1 + feasible_share * random.normal(); });
    const double floor = program.constant + loss.circuit.back().range.low;
    return objective - floor <= std::abs(raw_objective(program, nudged) - objective);
}

/// `result` is the verdict for the first subset.
void test_other_subsets(const Program& program, const Options& options, const PlainSolver& plain, Result& result) {
    if (result.status > Status::WeaklyStationary) {
        return;
    }
    result.status = std::max(result.status, Status::Stationary);
    if (is_exact_fit(program, result.parameters, result.objective)) {
        return;
    }
    const ActiveSubsets active = active_subsets(program, result.parameters, options);
    result.certificate.ties += active.tied > 0 ? 1 : 0;
    result.certificate.open_ties += active.tied > 0 ? 1 : 0;
    result.status = active.are_all ? result.status : Status::WeaklyStationary;
    for (const Weights& weights : std::span(active.weights).subspan(1)) {
        Result other = plain.certify(with_kept_rows(program, weights), result.parameters);
        other.certificate.choices_checked += result.certificate.choices_checked;
        result.certificate.choices_checked = other.certificate.choices_checked;
        result.certificate.residual = std::max(result.certificate.residual, other.certificate.residual);
        result.status = std::max(result.status, other.status);
        if (other.status > Status::WeaklyStationary) {
            result.certificate = std::move(other.certificate);
            return;
        }
    }
}

Weights kept_at(const Program& program, const std::vector<double>& theta) {
    const Term& loss = program.terms[program.loss()];
    return kept_weights(evaluate_rows(loss, theta), *loss.weights, program.trimmed_share);
}

/// The end of the certificate's step.
std::vector<double> lower_point_of(const Result& result) {
    std::vector<double> theta = result.parameters;
    std::ranges::transform(result.certificate.direction, theta, theta.begin(), std::plus());
    return theta;
}

/// Concentration steps with exact solves, and then the test.
Result concentrate(const Program& program, std::vector<double> theta, Options options, const PlainSolver& plain) {
    options.starts = 1;
    Iterations iterations;
    std::vector<Step> history;
    Result result{.objective = infinity};
    for (int step = 0; step < options.max_iterations; ++step) {
        const Weights weights = kept_at(program, theta);
        const double before = result.objective;
        options.first_start.assign(theta.begin(), theta.end());
        result = plain.solve(with_kept_rows(program, weights), options);
        iterations += result.iterations;
        std::ranges::move(result.history, std::back_inserter(history));
        theta = result.parameters;
        result.objective = raw_objective(program, theta);
        const bool gains = result.objective < before;
        if (result.status > Status::WeaklyStationary) {
            break;
        }
        if (kept_at(program, theta) == weights) {
            test_other_subsets(program, options, plain, result);
        } else if (gains) {
            result.status = Status::LimitReached;
            continue;
        } else {
            result = certify_trimmed(program, theta, options, plain);
        }
        if (result.status != Status::NotStationary || options.method == Method::Mm1) {
            break;
        }
        theta = lower_point_of(result);
        result.status = gains ? Status::LimitReached : Status::NumericalFailure;
        if (!gains) {
            break;
        }
    }
    if (result.status == Status::LimitReached) {
        result.certificate = {};
    }
    result.iterations = iterations;
    result.history = std::move(history);
    return result;
}

} // namespace

Result solve_trimmed(const Program& program, const Options& options, const Deadline& deadline,
                     const PlainSolver& plain) {
    Program whole = program;
    whole.trimmed_share = 0;
    Options quiet = options;
    quiet.on_step = nullptr;
    quiet.starts = whole.is_convex() ? 1 : options.starts;
    Result first = plain.solve(whole, quiet);
    if (first.status == Status::Infeasible || first.status == Status::NoFeasiblePoint) {
        return first;
    }

    // A given start competes as it stands, and the fit to all rows fills its gaps.
    TrimmedStart given{first.parameters};
    for (std::size_t j = 0; j < given.parameters.size(); ++j) {
        const bool is_overridden = j < options.first_start.size() && options.first_start[j];
        given.parameters[j] =
            (is_overridden ? options.first_start[j] : program.parameters[j].start).value_or(given.parameters[j]);
    }
    const bool searches = options.starts != 1 && linear::affords_general_solver(program);
    std::vector<TrimmedStart> starts;
    if (searches) {
        starts = search_trimmed(linear::with_dense_columns(program), first.parameters, options, deadline, plain.solve);
    }
    Result result = concentrate(program, searches ? starts[0].parameters : given.parameters, options, plain);
    if (searches && raw_objective(program, given.parameters) < result.objective) {
        Result own = concentrate(program, given.parameters, options, plain);
        first.iterations += own.objective < result.objective ? std::exchange(result, own).iterations : own.iterations;
    }

    result.iterations += first.iterations;
    result.starts = {{result.objective, true}};
    for (const TrimmedStart& start : starts) {
        result.iterations += start.iterations;
        if (&start != starts.data()) {
            result.starts.push_back({start.objective, true});
        }
    }
    result.starts_at_best = count_at_best(result.starts, result.objective);
    return result;
}

Result certify_trimmed(const Program& program, const std::vector<double>& parameters, const Options& options,
                       const PlainSolver& plain) {
    Result result = plain.certify(with_kept_rows(program, kept_at(program, parameters)), parameters);
    result.objective = raw_objective(program, result.parameters);
    test_other_subsets(program, options, plain, result);
    if (!result.certificate.direction.empty()) { // Other rows may be kept at its end.
        result.certificate.decrease = result.objective - raw_objective(program, lower_point_of(result));
        result.status = result.certificate.decrease > 0 ? result.status : Status::NumericalFailure;
    }
    return result;
}

} // namespace dcmc::runtime
