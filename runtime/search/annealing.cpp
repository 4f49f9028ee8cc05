#include "runtime/search/annealing.hpp"

#include "runtime/mm/projection.hpp"
#include "runtime/search/smoothed_descent.hpp"

namespace dcmc::runtime {
namespace {

class Annealing {
public:
    Annealing(Field& field, const Moves& moves) : field_(field), moves_(moves) {}

    void run(std::vector<Start>& starts) {
        anneal(starts, settings.first_schedule, progress_shares.first_annealing);
        if (field_.count() == 1) {
            return;
        }
        for (int round = 0, patience = moves_.patience(); round < settings.most_rounds && patience > 0; ++round) {
            patience = move_leaders(starts, round) ? moves_.patience() : patience - 1;
        }
        refine_best(starts);
    }

private:
    static constexpr const MultistartSettings& settings = multistart_settings;

    void anneal(std::vector<Start>& starts, std::span<const AnnealingStep> schedule, double share) {
        for (const AnnealingStep& step : schedule) {
            field_.for_each(starts, share / static_cast<double>(schedule.size()), [&](Start& start, int thread) {
                const bool is_brief = moves_.is_fresh(start) && step.temperature > settings.merging_temperature;
                descend_smoothed(field_.workspace(thread), start,
                                 {.temperature = step.temperature,
                                  .most_steps = is_brief ? settings.fresh_merging_steps : step.most_steps,
                                  .tolerance = settings.annealing_tolerance});
                if (field_.problem.has_other_constraints) { // Only feasible points are ranked.
                    start.stop = Stop::Converged;
                    make_feasible(field_.workspace(thread), start);
                }
            });
            field_.keep(starts, {.count = step.kept * static_cast<double>(starts.size())});
        }
    }

    /// One round of moves, whose survivors join the starts. True if one of them is in a better basin.
    bool move_leaders(std::vector<Start>& starts, int round) {
        keep_leaders(starts);
        const double best = starts[0].value;
        std::vector<Start> mutants = field_.copies_of(starts, settings.mutants);
        field_.for_each(mutants, 0, [&](Start& start, int thread) { moves_.mutate(field_.workspace(thread), start); });
        std::array schedule = settings.mutant_schedule;
        schedule[0].temperature = moves_.temperature(round);
        anneal(mutants, schedule, progress_shares.round_of_moves);
        const bool gains = best - mutants[0].value > settings.least_round_gain * scale_of(best);
        std::ranges::move(mutants, std::back_inserter(starts));
        return gains;
    }

    void refine_best(std::vector<Start>& starts) {
        keep_leaders(starts);
        std::vector<Start> neighbours = field_.copies_of(std::span(starts).first(1), settings.neighbours);
        for (Start& start : neighbours) {
            start.point += moves_.disturbance(start.random, settings.neighbour_distance);
        }
        anneal(neighbours, settings.neighbour_schedule, progress_shares.neighbours);
        std::ranges::move(neighbours, std::back_inserter(starts));
    }

    /// The copies of one start would crowd out the others, and share its dead end.
    void keep_leaders(std::vector<Start>& starts) {
        field_.keep(starts, {.count = field_.share_of_starts(settings.leaders),
                             .apart = settings.same_basin,
                             .one_for_each_start = true});
    }

    Field& field_;
    const Moves& moves_;
};

} // namespace

void search_by_annealing(Field& field, const Moves& moves, std::vector<Start>& starts) {
    Annealing(field, moves).run(starts);
}

} // namespace dcmc::runtime
