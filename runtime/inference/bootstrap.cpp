#include "runtime/inference/bootstrap.hpp"

#include "runtime/inference/reweighted_fit.hpp"
#include "runtime/solve.hpp"
#include "runtime/support/batch_loop.hpp"
#include "runtime/support/random.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

namespace dcmc::runtime {
namespace {

/// Keeps the draws apart from the solver's and the folds' under the same seed.
constexpr std::uint64_t first_resample_stream = 0xB0070000U;

/// For each row, the times that its group is drawn.
std::vector<double> draw_groups(std::span<const Index> groups, Random random) {
    std::vector<double> of_group(std::ranges::max(groups) + 1);
    for (std::size_t count = 0; count < of_group.size(); ++count) {
        ++of_group[random.below(std::ssize(of_group))];
    }
    std::vector<double> draws(groups.size());
    std::ranges::transform(groups, draws.begin(), [&](Index group) { return of_group[group]; });
    return draws;
}

std::vector<double> weights_after(const Term& term, std::span<const double> draws) {
    std::vector<double> weights = *term.weights;
    double total = 0;
    for (std::size_t row = 0; row < weights.size(); ++row) {
        total += weights[row] *= draws[row];
    }
    std::ranges::for_each(weights, [=](double& weight) { weight /= total; });
    return weights;
}

Program resampled(const Program& program, std::span<const double> draws) {
    std::vector<Index> drawn;
    for (Index row = 0; row < std::ssize(draws); ++row) {
        drawn.insert(drawn.end(), draws[row] > 0 ? 1 : 0, row);
    }
    Program own = program;
    for (Term& term : own.terms) {
        if (term.is_observed()) {
            term.weights = std::make_shared<const std::vector<double>>(weights_after(term, draws));
            term.keep_rows(drawn);
        }
    }
    return own;
}

/// For each parameter, whether a form reads it in some row that is drawn.
std::vector<bool> read_by_rows(const Program& program, std::span<const double> draws) {
    std::vector<Slope> slopes(program.parameters.size());
    for (const Term& term : program.terms) {
        for (Index b = 0; term.is_observed() && b < block_count(term.rows); ++b) {
            const RowBlock block = row_block(b, term.rows);
            for (const Form& form : term.forms) {
                term.basis->add_slopes(form, block, &draws[block.first], slopes);
            }
        }
    }
    std::vector<bool> is_read(slopes.size());
    for (std::size_t j = 0; j < slopes.size(); ++j) {
        is_read[j] = slopes[j].gross > 0;
    }
    return is_read;
}

/// One thread's fits.
class Resampler {
public:
    Resampler(const Program& program, std::span<const double> theta, Options options)
        : program_(program), options_(std::move(options)),
          is_read_(read_by_rows(program, std::vector<double>(program.observations(), 1))) {
        options_.starts = options_.threads = 1;
        options_.on_step = nullptr;
        options_.on_progress = nullptr;
        options_.on_stage = nullptr;
        options_.executor = nullptr;
        reweighted_ = ReweightedFit::if_suitable(program, theta, options_, deadline_);
    }

    /// `theta` becomes empty if the resample is not solved.
    void fit(std::span<const double> draws, std::vector<double>& theta) {
        deadline_ = Deadline(options_);
        if (deadline_.has_passed()) {
            theta.clear();
            return;
        }
        if (!reweighted_ || !reweighted_->refit(weights_after(program_.terms[program_.loss()], draws), theta)) {
            options_.first_start.assign(theta.begin(), theta.end());
            Result result = solve(resampled(program_, draws), options_);
            const bool is_solved =
                result.status <= Status::WeaklyStationary || result.status == Status::NearlyStationary;
            theta = is_solved && !result.recedes ? std::move(result.parameters) : std::vector<double>();
        }
        const std::vector<bool> is_still_read = read_by_rows(program_, draws);
        for (std::size_t j = 0; j < theta.size(); ++j) {
            theta[j] = is_read_[j] && !is_still_read[j] ? std::nan("") : theta[j];
        }
    }

private:
    const Program& program_;
    Options options_;
    Deadline deadline_{options_};
    std::vector<bool> is_read_;
    std::unique_ptr<ReweightedFit> reweighted_;
};

} // namespace

std::vector<std::vector<double>> fit_resamples(const Program& program, std::span<const double> theta,
                                               std::span<const Index> groups, int resamples, const Options& options) {
    using Parameters = std::vector<double>;
    std::vector<Parameters> fits(resamples, {theta.begin(), theta.end()});
    const int threads = options.threads > 0 ? options.threads : available_threads();
    std::vector<std::optional<Resampler>> resamplers(threads);
    std::mutex guard;
    int done = 0;
    const auto report = [&](const Parameters&) {
        if (options.on_progress) {
            const std::scoped_lock lock(guard);
            options.on_progress(static_cast<double>(++done) / resamples);
        }
    };
    const auto fit = [&](Parameters& own, Index r, int thread) {
        std::optional<Resampler>& resampler = resamplers[thread];
        (resampler ? *resampler : resampler.emplace(program, theta, options))
            .fit(draw_groups(groups, Random(options.seed, first_resample_stream + r)), own);
        report(own);
    };
    run_batch(options, "resamples", fits, threads, fit, report);
    return fits;
}

} // namespace dcmc::runtime
