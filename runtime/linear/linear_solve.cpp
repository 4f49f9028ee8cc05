#include "runtime/linear/linear_solve.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/circuit/landmarks.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/composite/settings.hpp"
#include "runtime/interior/interior_descent.hpp"
#include "runtime/linear/first_guess.hpp"
#include "runtime/linear/linear_suitability.hpp"
#include "runtime/linear/newton_descent.hpp"
#include "runtime/support/rounding.hpp"

namespace dcmc::runtime::linear {
namespace {

using End = Descent::End;

/// Parameters this near a kink of a term with multipliers, as a share of their usual size, are tried on it.
constexpr std::array snapping_widths{
    std::numeric_limits<double>::infinity(), 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 1e-12};

/// The ties among the linearised pieces at one point, and the ways to choose among them.
class Choices {
public:
    Choices(const Composite& composite, double width) {
        for (const auto& term : composite.terms) {
            for (RowTie& tie : term->has_anchor() ? term->ties(width) : std::vector<RowTie>()) {
                const Kink& kink = *term->source.circuit[tie.gate].kink();
                count *= kink.is_polyhedral() ? static_cast<double>(kink.choices(tie.face)) : infinity;
                ties_.push_back({term.get(), &kink, std::move(tie)});
            }
        }
    }

    /// Of combinations. It is infinite at the kink of a norm.
    double count = 1;

    [[nodiscard]] Index ties() const { return std::ssize(ties_); }

    /// Combination 0 is the one that the anchor takes. Past `count` there are none, and -1 changes every tie.
    void choose(Index combination) {
        for (auto& [term, kink, tie] : ties_) {
            const Index choices = kink->choices(tie.face);
            kink->choose(tie.face, combination < 0 ? choices - 1 : combination % choices);
            combination = combination < 0 ? combination : combination / choices;
            term->choose(tie);
        }
    }

private:
    struct Tie {
        RowTerm* term;
        const Kink* kink;
        RowTie tie;
    };

    std::vector<Tie> ties_;
};

class LinearSolve {
public:
    LinearSolve(Machinery& machinery, const Program& program, const Options& options, const Deadline& deadline,
                Kinks kinks)
        : composite_(machinery.composite), program_(program), options_(options),
          new_descent_([&, kinks]() -> std::unique_ptr<Descent> {
              const Task task{program_, options_, deadline, result_};
              return kinks == Kinks::Interior ? interior_descent(composite_, task)
                                              : std::make_unique<NewtonDescent>(machinery, task);
          }),
          descent_(new_descent_()) {}

    Result solve() && {
        if (std::ranges::none_of(options_.first_start, [](std::optional<double> own) { return own.has_value(); }) &&
            std::ranges::none_of(program_.parameters, [](const Parameter& own) { return own.start.has_value(); })) {
            descent_->relax();
        }
        Vector theta;
        End end = descend_to(theta);
        // Snapping many parameters onto their kinks can reach a lower basin, of which the proof says nothing.
        if (end == End::Passed && !program_.is_convex() &&
            result_.objective < proof_.lower_bound - options_.tolerance * proof_.size - rounding_at(theta)) {
            composite_.move_to(theta);
            descent_ = new_descent_();
            is_restored_ = false;
            end = descend_to(theta);
        }
        result_.parameters.assign(theta.begin(), theta.end());
        conclude(end, theta);
        if (result_.status == Status::NumericalFailure) {
            passes_as_exact_fit(theta);
        }
        result_.starts = {{result_.objective, true}};
        result_.starts_at_best = 1;
        return std::move(result_);
    }

    Result certify(std::vector<double> parameters) && {
        const Vector theta = Eigen::Map<const Vector>(parameters.data(), composite_.size());
        result_.objective = raw_objective(program_, parameters);
        result_.parameters = std::move(parameters);
        composite_.differentiate(0);
        if (passes_as_exact_fit(theta)) {
            return std::move(result_);
        }
        const Bookmark given(composite_);
        const Proof at_point = descent_->proof();
        End end = descent_->converge(true);
        proof_ = descent_->proof();
        Vector lower = composite_.parameters();
        conclude(end, theta);
        if (result_.certificate.tested) {
            given.restore(composite_);
            proof_.objective = at_point.objective;
            if (descends_at_ties(end)) {
                lower = composite_.parameters();
                end = End::Stuck;
            }
            conclude(end, theta);
        }
        const double decrease = result_.objective - raw_objective(program_, span_of(lower));
        if (!result_.certificate.tested && decrease > options_.tolerance * at_point.size / 2 + rounding_at(lower)) {
            const Vector direction = lower - theta;
            result_.status = Status::NotStationary;
            result_.certificate.tested = true;
            result_.certificate.tolerance = options_.tolerance;
            result_.certificate.residual = decrease / std::max(at_point.size, decrease);
            result_.certificate.direction.assign(direction.begin(), direction.end());
            result_.certificate.decrease = decrease;
        }
        result_.history.clear();
        return std::move(result_);
    }

private:
    End descend_to(Vector& theta) {
        End end = descent_->converge(false);
        for (int search = 0; end == End::Passed && search < working_set_settings.most_searches &&
                             !composite_.penalties.is_convex() && finds_better_support();) {
            ++search;
        }
        proof_ = is_restored_ ? proof_ : descent_->proof();
        while (end == End::Passed && descends_at_ties(end)) {
            end = descent_->converge(false);
            proof_ = descent_->proof();
        }
        theta = composite_.parameters();
        result_.objective = raw_objective(program_, span_of(theta));
        if (end == End::Passed) {
            snap(theta);
        }
        return end;
    }

    /// If not, the point and its proof stay as they were.
    bool finds_better_support() {
        const Bookmark before(composite_);
        proof_ = descent_->proof();
        const double wanted = proof_.objective - descent_->tolerance();
        const std::size_t steps = result_.history.size();
        if (!descent_->leap()) {
            return false;
        }
        if (descent_->converge(false) == End::Passed && descent_->proof().objective < wanted) {
            return true;
        }
        before.restore(composite_);
        result_.history.resize(steps);
        is_restored_ = true;
        return false;
    }

    /// Solves the convex model of each other choice of tied pieces. If one is lower, the point moves there.
    bool descends_at_ties(End& end) {
        Choices choices(composite_, test_settings.tie_width);
        Certificate& certificate = result_.certificate;
        certificate.ties = certificate.open_ties = choices.ties();
        certificate.choices_checked = 1;
        is_weak_ = choices.count > options_.max_choices;
        if (choices.ties() == 0) {
            return false;
        }
        const Bookmark before(composite_);
        const Index tried = is_weak_ ? std::max(1, options_.max_choices / test_settings.sampling_divisor)
                                     : static_cast<Index>(choices.count);
        const std::size_t steps = result_.history.size();
        for (Index combination = is_weak_ ? -1 : 1; combination < tried; combination += combination == -1 ? 2 : 1) {
            choices.choose(combination);
            composite_.forget_slopes();
            const End own = descent_->converge(true);
            ++certificate.choices_checked;
            if (descent_->proof().objective <
                proof_.objective - options_.tolerance * proof_.size / 2 - proof_.rounding) {
                return true;
            }
            before.restore(composite_);
            result_.history.resize(steps);
            if (own != End::Passed) {
                end = own;
                return false;
            }
            proof_.lower_bound = std::min(proof_.lower_bound, descent_->proof().lower_bound);
        }
        return false;
    }

    /// What the rounding of the raw parameters and of their sums can change.
    [[nodiscard]] double rounding_at(const Vector& theta) const {
        const Vector sizes = theta.cwiseAbs() + composite_.theta.cwiseAbs();
        const Vector& slopes = proof_.steepest.size() > 0 ? proof_.steepest : composite_.gross;
        return proof_.rounding + proof_settings.noise_roundings * rounding_error * sizes.dot(slopes);
    }

    /// The multipliers only approach a kink. The bound holds for any point, so one that is on it may take its place.
    void snap(Vector& theta) {
        if (std::ranges::none_of(composite_.terms, &RowTerm::has_kinks)) {
            return;
        }
        double total = 0;
        double count = 0;
        for (Index j = 0; j < theta.size(); ++j) {
            const Parameter& parameter = program_.parameters[j];
            const bool has_landmarks =
                !parameter.kinks.empty() || !parameter.fused_with.empty() || !parameter.bounds.is_whole_line();
            total += has_landmarks ? std::abs(theta[j]) : 0;
            count += has_landmarks ? 1 : 0;
        }
        const double ceiling = std::max(result_.objective, proof_.lower_bound + options_.tolerance * proof_.size / 2);
        for (std::size_t k = 0; k < snapping_widths.size() && count > 0; ++k) {
            // With all of them next to 0, their own size says nothing.
            const double reach = k == 0 ? std::numeric_limits<double>::max() : snapping_widths[k] * total / count;
            Vector snapped = onto_landmarks(program_.parameters, Vector::Constant(theta.size(), reach), theta);
            if (const double objective = raw_objective(program_, span_of(snapped)); objective <= ceiling) {
                theta = std::move(snapped);
                result_.objective = objective;
                return;
            }
        }
    }

    bool passes_as_exact_fit(const Vector& theta) {
        if (!descent_->is_rounding_above_floor(result_.objective, theta.cwiseAbs() + composite_.theta.cwiseAbs())) {
            return false;
        }
        result_.certificate = {.tested = true, .tolerance = options_.tolerance};
        result_.status = program_.is_convex() ? Status::Optimal : Status::Stationary;
        return true;
    }

    /// The objective, computed anew from the parameters and the raw columns, must be what the carried forms gave.
    void conclude(End end, const Vector& theta) {
        result_.status = end == End::Limit ? Status::LimitReached : Status::NumericalFailure;
        result_.certificate.tested = false;
        if (end != End::Passed) {
            return;
        }
        const double allowed = options_.tolerance * proof_.size + rounding_at(theta);
        const double gap = result_.objective - proof_.lower_bound;
        if (!(std::abs(gap) <= allowed ||
              (proof_.recedes && std::abs(result_.objective - proof_.objective) <= allowed))) {
            return;
        }
        Certificate& certificate = result_.certificate;
        certificate.tested = true;
        certificate.tolerance = options_.tolerance;
        certificate.residual =
            std::max(proof_.residual,
                     gap > rounding_at(theta) && !proof_.recedes ? (gap - rounding_at(theta)) / proof_.size : 0);
        result_.recedes = proof_.recedes;
        result_.status = program_.is_convex() ? Status::Optimal
                         : is_weak_           ? Status::WeaklyStationary
                                              : Status::Stationary;
    }

    Composite& composite_;
    const Program& program_;
    const Options& options_;
    Result result_;
    std::function<std::unique_ptr<Descent>()> new_descent_;
    std::unique_ptr<Descent> descent_;
    Proof proof_;
    bool is_restored_ = false;
    bool is_weak_ = false;
};

std::shared_ptr<Machinery> machinery_at(const Program& program, std::span<const double> parameters, Kinks kinks,
                                        int threads) {
    auto machinery =
        std::make_shared<Machinery>(program, SeparablePenalties(program, kinks == Kinks::Interior), kinks, threads);
    machinery->composite.move_to(Eigen::Map<const Vector>(parameters.data(), std::ssize(parameters)));
    return machinery;
}

Kinks first_method(const Program& program) {
    return suits_interior_method(program) ? Kinks::Interior : Kinks::Smoothed;
}

bool passes_inwards(const Program& program, Kinks tried, const Result& result) {
    return tried != Kinks::Interior && result.status == Status::NumericalFailure && std::isfinite(result.objective) &&
           allows_interior_method(program);
}

} // namespace

Result solve_linear(const Program& program, const Options& options, const Deadline& deadline,
                    std::shared_ptr<Machinery>& kept) {
    const Kinks kinks = first_method(program);
    SeparablePenalties penalties(program, kinks == Kinks::Interior);
    const Vector first = first_guess(program, options, deadline);
    if (kept != nullptr && kinks != Kinks::Interior && kept->composite.shares_terms_with(program, penalties)) {
        kept->composite.penalties = std::move(penalties);
        kept->composite.work = 0;
        kept->solver.note_new_curvature();
        if (kept->composite.parameters() != first) {
            kept->composite.move_to(first);
        }
    } else {
        kept.reset();
        kept = std::make_shared<Machinery>(program, std::move(penalties), kinks, options.threads);
        kept->composite.move_to(first);
    }
    Result result = LinearSolve(*kept, program, options, deadline, kinks).solve();
    if (kinks == Kinks::Interior || kept->composite.has_multipliers() || result.recedes ||
        result.status == Status::NumericalFailure) {
        kept.reset();
    }
    if (!passes_inwards(program, kinks, result)) {
        return result;
    }
    const std::shared_ptr<Machinery> machinery =
        machinery_at(program, result.parameters, Kinks::Interior, options.threads);
    return better_of(std::move(result), LinearSolve(*machinery, program, options, deadline, Kinks::Interior).solve());
}

Result certify_linear(const Program& program, const std::vector<double>& parameters, const Options& options,
                      const Deadline& deadline) {
    const auto test = [&](Kinks kinks) {
        const std::shared_ptr<Machinery> machinery = machinery_at(program, parameters, kinks, options.threads);
        return LinearSolve(*machinery, program, options, deadline, kinks).certify(parameters);
    };
    const Kinks kinks = first_method(program);
    Result result = test(kinks);
    return passes_inwards(program, kinks, result) ? test(Kinks::Interior) : std::move(result);
}

Result better_of(Result first, Result second) {
    second.iterations += first.iterations;
    const bool proves_nothing = second.status == Status::LimitReached || second.status == Status::NumericalFailure;
    if (proves_nothing && !(second.objective <= first.objective) && std::isfinite(first.objective)) {
        first.iterations = second.iterations;
        first.status = first.status == Status::NumericalFailure ? second.status : first.status;
        return first;
    }
    return second;
}

} // namespace dcmc::runtime::linear
