#include "runtime/search/multistart.hpp"

#include "runtime/mm/methods.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/placement/dissection.hpp"
#include "runtime/placement/home.hpp"
#include "runtime/search/annealing.hpp"
#include "runtime/search/placed_search.hpp"
#include "runtime/search/scattered_starts.hpp"
#include "runtime/search/smoothed_descent.hpp"
#include "runtime/search/support_moves.hpp"

namespace dcmc::runtime {
namespace {

bool has_kink_at_origin(const Program& program) {
    return std::ranges::any_of(program.parameters, [](const Parameter& parameter) {
        return std::ranges::count(parameter.kinks, 0.0) > 0 || !parameter.fused_with.empty();
    });
}

class Multistart {
public:
    Multistart(const Problem& problem, const Options& options, const Deadline& deadline)
        : problem_(problem), options_(options), field_(problem, options, deadline),
          home_(is_convex() && !problem.program->has_guards() ? Vector::Zero(problem.size())
                                                              : problem.to_internal(home_of(problem))) {
        if (std::optional<Anatomy> anatomy = is_convex() ? std::nullopt : anatomy_of(problem);
            anatomy && anatomy->loss->source->circuit.back().curvature != Curvature::Convex) {
            if (!suits_placed_search(problem, placement_.emplace(problem, std::move(*anatomy)))) {
                placement_.reset();
            }
        }
    }

    SearchResult run() && {
        const Moves moves(problem_, home_, only_places() ? home_ : find_centre(),
                          field_.workspace().surrogate().has_remainder());
        std::vector<Start> starts = only_places() ? placed_starts() : drawn_starts(moves);
        std::vector<Start> finalists = take_given(starts);
        const std::size_t given = finalists.size();
        if (explores() && !starts.empty()) {
            explore(moves, starts, finalists);
            std::ranges::move(scattered_starts(field_, home_), std::back_inserter(starts));
            if (given == 0 && has_kink_at_origin(*problem_.program)) {
                // Smoothing can lift every parameter onto a penalty's plateau. From home, MM begins with its convex
                // relaxation.
                finalists.push_back({.random = Random(options_.seed), .point = home_});
            }
            if (const auto full = field_.count() > 1 ? full_support_start(field_.workspace(), home_) : std::nullopt) {
                finalists.push_back({.random = Random(options_.seed), .point = *full});
            }
        }
        std::ranges::move(starts, std::back_inserter(finalists));
        settle(finalists);
        rank(finalists, given);
        if (explores() && field_.count() > 1 && has_support_to_choose(problem_)) {
            exchange_supports(finalists);
        }
        return std::move(field_).close(std::move(finalists));
    }

private:
    static constexpr const MultistartSettings& settings = multistart_settings;

    [[nodiscard]] bool is_convex() const { return problem_.program->is_convex(); }
    [[nodiscard]] bool explores() const { return options_.method == Method::Auto && !is_convex(); }
    [[nodiscard]] bool only_places() const { return placement_ && needs_only_placing(placement_->anatomy); }

    Vector find_centre() {
        Start centre{.point = home_};
        if (!is_convex()) {
            descend_smoothed(field_.workspace(), centre, settings.centre);
            field_.count(centre.iterations);
        }
        return centre.point;
    }

    [[nodiscard]] std::vector<Start> blank_starts() const {
        std::vector<Start> starts;
        starts.reserve(field_.count());
        for (int s = 0; s < field_.count(); ++s) {
            starts.push_back({.index = s, .random = Random(options_.seed, s)});
        }
        return starts;
    }

    [[nodiscard]] std::vector<Start> drawn_starts(const Moves& moves) const {
        std::vector<Start> starts = blank_starts();
        for (Start& start : starts) {
            const double distance =
                is_convex() && start.index == 0 ? 0 : settings.distances[start.index % settings.distances.size()];
            start.point = moves.home_of(start) + moves.disturbance(start.random, distance);
        }
        return starts;
    }

    /// The placed search draws its own, and needs only the first, to fill the gaps of a given start.
    std::vector<Start> placed_starts() {
        std::vector<Start> starts = blank_starts();
        PlacedMoves moves(field_.workspace(), *placement_);
        for (Start& start : std::span(starts).first(explores() ? 1 : starts.size())) {
            moves.draw(start);
        }
        return starts;
    }

    /// A given start replaces the first, and is a finalist as it stands. If the search places starts, it is also one
    /// after the descent that those get.
    std::vector<Start> take_given(std::vector<Start>& starts) {
        const std::optional<Vector> point = given_start(problem_, options_, starts[0].point);
        if (!point) {
            return {};
        }
        std::vector<Start> given{std::move(starts[0])};
        given[0].point = *point;
        starts.erase(starts.begin());
        if (explores() && placement_ && !starts.empty()) {
            given.push_back({.random = given[0].random, .point = *point});
            descend_placed(field_.workspace(), placement_->anatomy, given[1]);
        }
        return given;
    }

    void explore(const Moves& moves, std::vector<Start>& starts, const std::vector<Start>& given) {
        std::vector<Start> placed = blank_starts();
        if (!given.empty()) {
            placed[0].point = given.back().point;
        }
        if (only_places()) {
            starts.clear();
        } else {
            search_by_annealing(field_, moves, starts);
            keep_finalists(starts);
        }
        if (placement_) {
            std::ranges::move(starts, std::back_inserter(placed));
            search_by_placing(field_, *placement_, placed);
            starts = std::move(placed);
        }
    }

    void keep_finalists(std::vector<Start>& starts) {
        if (field_.count() > 1) {
            field_.keep(starts,
                        {.count = field_.share_of_starts(settings.finalists), .apart = settings.ranking_tolerance});
        }
    }

    void settle(std::vector<Start>& starts) {
        const double tolerance =
            options_.method == Method::Auto ? settings.ranking_tolerance : settings.paper_ranking_tolerance;
        field_.for_each(starts, starts.size() > 1 ? progress_shares.whole_search : 0, [&](Start& start, int thread) {
            make_feasible(field_.workspace(thread), start);
            if (starts.size() > 1 && start.stop == Stop::Converged) {
                local_method(field_.workspace(thread), start)->descend(tolerance);
            }
        });
    }

    /// The first so many are given. One of those wins a tie, for it has the user's labels on like units.
    void rank(std::vector<Start>& starts, std::size_t given) const {
        const auto others = starts.begin() + static_cast<std::ptrdiff_t>(given);
        const auto own = std::min_element(starts.begin(), others, is_better);
        const bool wins = own != others && std::ranges::none_of(starts, [&](const Start& rival) {
                              return is_clearly_better(problem_, rival, *own);
                          });
        if (wins) {
            std::iter_swap(starts.begin(), own);
        }
        std::stable_sort(starts.begin() + (wins ? 1 : 0), starts.end(), is_better);
    }

    void exchange_supports(std::vector<Start>& starts) {
        field_.keep(starts, {.count = infinity, .apart = settings.ranking_tolerance});
        field_.for_each(starts, 0, [&](Start& start, int thread) {
            const Iterations spent = exchange_support(field_.workspace(thread), start);
            start.other_iterations += spent;
        });
        for (Start& start : starts) {
            field_.count(std::exchange(start.other_iterations, {}));
        }
        std::ranges::stable_sort(starts, is_better);
    }

    const Problem& problem_;
    const Options& options_;
    Field field_;
    Vector home_;
    std::optional<Placement> placement_;
};

} // namespace

SearchResult multistart(const Problem& problem, const Options& options, const Deadline& deadline) {
    return Multistart(problem, options, deadline).run();
}

int count_at_best(const std::vector<StartSummary>& starts, double objective) {
    const double nearby = multistart_settings.ranking_tolerance * std::abs(objective);
    return static_cast<int>(std::ranges::count_if(
        starts, [&](const StartSummary& start) { return start.objective <= objective + nearby; }));
}

} // namespace dcmc::runtime
