#include "runtime/inference/bootstrap.hpp"

#include "runtime/solve.hpp"
#include "runtime/support/parallel.hpp"
#include "runtime/support/random.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

namespace dcmc::runtime {
namespace {

/// Keeps the draws apart from the solver's and the folds' under the same seed.
constexpr std::uint64_t first_resample_stream = 0xB0070000U;

Program resampled(const Program& program, std::span<const Index> groups, Random random) {
    std::vector<double> draws(std::ranges::max(groups) + 1);
    for (std::size_t count = 0; count < draws.size(); ++count) {
        ++draws[random.below(std::ssize(draws))];
    }
    std::vector<Index> drawn;
    for (Index row = 0; row < std::ssize(groups); ++row) {
        drawn.insert(drawn.end(), draws[groups[row]] > 0 ? 1 : 0, row);
    }
    Program own = program;
    for (Term& term : own.terms) {
        if (!term.is_observed()) {
            continue;
        }
        std::vector<double> weights = *term.weights;
        double total = 0;
        for (std::size_t row = 0; row < weights.size(); ++row) {
            total += weights[row] *= draws[groups[row]];
        }
        std::ranges::for_each(weights, [=](double& weight) { weight /= total; });
        term.weights = std::make_shared<const std::vector<double>>(std::move(weights));
        term.keep_rows(drawn);
    }
    return own;
}

/// For each parameter, whether a form reads it in some row of the data.
std::vector<bool> read_by_rows(const Program& program) {
    std::vector<Slope> slopes(program.parameters.size());
    const std::vector<double> ones(max_lanes, 1.0);
    for (const Term& term : program.terms) {
        for (Index b = 0; term.is_observed() && b < block_count(term.rows); ++b) {
            for (const Form& form : term.forms) {
                term.basis->add_slopes(form, row_block(b, term.rows), ones.data(), slopes);
            }
        }
    }
    std::vector<bool> is_read(slopes.size());
    for (std::size_t j = 0; j < slopes.size(); ++j) {
        is_read[j] = slopes[j].gross > 0;
    }
    return is_read;
}

} // namespace

std::vector<std::vector<double>> fit_resamples(const Program& program, std::span<const double> theta,
                                               std::span<const Index> groups, int resamples, const Options& options) {
    Options each = options;
    each.starts = each.threads = 1;
    each.first_start.assign(theta.begin(), theta.end());
    each.on_step = nullptr;
    each.on_progress = nullptr;
    each.on_stage = nullptr;
    const std::vector<bool> is_read = read_by_rows(program);
    std::vector<std::vector<double>> fits(resamples);
    std::mutex guard;
    int done = 0;
    parallel_for(resamples, options.threads > 0 ? options.threads : available_threads(), [&](Index r, int) {
        if (options.interrupt != nullptr && options.interrupt->load()) {
            return;
        }
        const Program own = resampled(program, groups, Random(options.seed, first_resample_stream + r));
        Result result = solve(own, each);
        if ((result.status <= Status::WeaklyStationary || result.status == Status::NearlyStationary) &&
            !result.recedes) {
            const std::vector<bool> is_still_read = read_by_rows(own);
            fits[r] = std::move(result.parameters);
            for (std::size_t j = 0; j < is_read.size(); ++j) {
                fits[r][j] = is_read[j] && !is_still_read[j] ? std::nan("") : fits[r][j];
            }
        }
        if (options.on_progress) {
            const std::scoped_lock lock(guard);
            options.on_progress(static_cast<double>(++done) / resamples);
        }
    });
    return fits;
}

} // namespace dcmc::runtime
