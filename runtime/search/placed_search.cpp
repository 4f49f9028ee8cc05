#include "runtime/search/placed_search.hpp"

#include "runtime/mm/projection.hpp"
#include "runtime/search/placed_settings.hpp"
#include "runtime/search/settings.hpp"

namespace dcmc::runtime {
namespace {

bool has_located_site(const Anatomy& anatomy) {
    return std::ranges::any_of(anatomy.sites, &Site::is_located);
}

class PlacedSearch {
public:
    PlacedSearch(Field& field, const Placement& placement) : field_(field), placement_(placement) {
        for (int thread = 0; thread < field.threads(); ++thread) {
            moves_.emplace_back(field.workspace(thread), placement);
        }
    }

    void run(std::vector<Start>& starts) {
        draw(starts);
        if (field_.count() > 1) {
            repeat(starts, &PlacedSearch::move_leaders, &PlacedSearch::move_patience, settings.least_move_gain);
        }
        if (field_.count() > 1 && !placement_.anatomy.units.empty()) {
            repeat(starts, &PlacedSearch::hop, &PlacedSearch::hop_patience, settings.least_hop_gain);
        }
        field_.keep(starts, {.count = field_.share_of_starts(multistart_settings.finalists),
                             .apart = multistart_settings.ranking_tolerance,
                             .within = settings.finalist_reach});
        field_.for_each(starts, 0, [&](Start& start, int thread) {
            const Start before = start;
            descend(start, thread, 0, settings.last_effort);
            if (is_better(before, start)) {
                start.point = before.point;
                start.value = before.value;
                start.stop = before.stop;
            }
        });
    }

private:
    static constexpr const PlacedSettings& settings = placed_settings;

    /// More choices have more arrangements to try. A weak unit fits noise, and could do so in many places.
    int move_patience(Start& best) {
        const double rounds = may_have_weak_unit(best) ? settings.weak_patience_per_choice * placement_.choices
                                                       : settings.patience_per_choice * (placement_.choices - 1);
        return static_cast<int>(std::ceil(std::min(rounds, settings.most_patience)));
    }

    /// Only a smooth, unbounded loss of a residual measures the noise by its size and its curvature.
    bool may_have_weak_unit(Start& best) {
        const Anatomy& anatomy = placement_.anatomy;
        return anatomy.has_final_kink || placement_.bounded || !anatomy.residual_carries_all ||
               moves_[0].descent.least_significance(best) * placement_.placer.rows().effective_rows() <
                   settings.least_strong_rows;
    }

    int hop_patience(Start& /*best*/) {
        const double rounds = settings.hop_patience_per_unit * static_cast<double>(placement_.anatomy.units.size());
        return static_cast<int>(std::ceil(std::min(rounds, settings.most_hop_patience)));
    }

    /// All starts take a few steps, and the better ones go on.
    void draw(std::vector<Start>& starts) {
        field_.for_each(starts, progress_shares.first_annealing, [&](Start& start, int thread) {
            const int widenings = start.point.size() == 0 ? moves_[thread].draw(start) : 0;
            descend(start, thread, widenings, settings.first_effort);
        });
        field_.keep(starts, {.count = field_.share_of_starts(settings.drawn_kept), .apart = settings.same_basin});
        field_.for_each(starts, 0, [&](Start& start, int thread) { descend(start, thread, 0, settings.effort); });
    }

    using Round = std::vector<Start> (PlacedSearch::*)(const std::vector<Start>&);
    using Patience = int (PlacedSearch::*)(Start&);

    /// Until as many rounds in a row have failed as the patience allows.
    void repeat(std::vector<Start>& starts, Round round, Patience patience, double least_gain) {
        keep_leaders(starts);
        int left = (this->*patience)(starts[0]);
        for (int count = 0; left > 0 && count < settings.most_rounds && may_gain(starts[0]); ++count) {
            const double best = starts[0].value;
            std::ranges::move((this->*round)(starts), std::back_inserter(starts));
            keep_leaders(starts);
            const bool gains = best - starts[0].value > least_gain * size_of(field_.problem, best);
            left = gains ? (this->*patience)(starts[0]) : left - 1;
        }
    }

    [[nodiscard]] bool may_gain(const Start& best) {
        return !(best.value - field_.problem.floor <= multistart_settings.least_size) &&
               best.value > smoothed_descent_settings.runaway_objective && !field_.workspace().deadline.has_passed();
    }

    std::vector<Start> move_leaders(const std::vector<Start>& leaders) {
        std::vector<Start> mutants = field_.copies_of(leaders, multistart_settings.mutants);
        field_.for_each(mutants, progress_shares.round_of_placed_moves, [&](Start& start, int thread) {
            SeparableEffort effort = settings.effort;
            effort.goal = start.value;
            descend(start, thread, moves_[thread].move(start), effort);
        });
        return mutants;
    }

    std::vector<Start> hop(const std::vector<Start>& leaders) {
        std::vector<Start> hoppers = field_.copies_of(std::span(leaders).first(1), settings.hoppers);
        const double rows = placement_.placer.rows().effective_rows();
        field_.for_each(hoppers, progress_shares.round_of_placed_moves, [&](Start& start, int thread) {
            const double errors = settings.least_hop * std::pow(settings.hop_range, start.random.uniform());
            start.point += errors * std::sqrt(2 / rows) * moves_[thread].descent.scatter(start);
            SeparableEffort effort = settings.hop_effort;
            effort.goal = start.value;
            descend(start, thread, 0, effort);
        });
        return hoppers;
    }

    void descend(Start& start, int thread, int widenings, const SeparableEffort& effort) {
        for (SeparableEffort wide = settings.widened_effort; (wide.widenings = widenings) > 0; --widenings) {
            moves_[thread].descent.descend(start, wide);
        }
        moves_[thread].descent.descend(start, effort);
        if (moves_[thread].is_lost_to_rounding(start.point)) {
            start.point = field_.problem.to_internal(placement_.placer.base());
        }
        start.stop = Stop::Converged;
        start.temperature = settings.last_temperature;
        make_feasible(field_.workspace(thread), start);
    }

    void keep_leaders(std::vector<Start>& starts) {
        field_.keep(starts, {.count = field_.share_of_starts(multistart_settings.leaders),
                             .apart = settings.same_basin,
                             .one_for_each_start = true});
    }

    Field& field_;
    const Placement& placement_;
    std::deque<PlacedMoves> moves_;
};

} // namespace

bool suits_placed_search(const Problem& problem, const Placement& placement) {
    if (placement.anatomy.units.empty() && placement.refitted == nullptr) {
        return false;
    }
    return has_located_site(placement.anatomy) ||
           problem.size() <=
               (placement.bounded ? placed_settings.most_bounded_parameters : placed_settings.most_other_parameters);
}

bool needs_only_placing(const Anatomy& anatomy) {
    const auto is_located = [&](const Unit& unit) {
        return std::ranges::any_of(unit.sites, [&](int s) { return anatomy.sites[s].is_located; });
    };
    // The kinks of a margin's loss have no widening, so only a high temperature takes amplitudes off their plateaus.
    const bool has_kinked_margin =
        anatomy.has_final_kink && anatomy.residuals.empty() && std::ranges::any_of(anatomy.sites, &Site::is_linear);
    return !anatomy.units.empty() && std::ranges::all_of(anatomy.units, is_located) && !has_kinked_margin;
}

void search_by_placing(Field& field, const Placement& placement, std::vector<Start>& starts) {
    PlacedSearch(field, placement).run(starts);
}

void descend_placed(Workspace& workspace, const Anatomy& anatomy, Start& start) {
    const std::optional<BoundedLoss> bounded = bounded_loss_of(anatomy, workspace.problem.to_parameters(start.point));
    SeparableDescent descent(workspace, anatomy, bounded);
    descent.sharpen_for(start.point);
    descent.descend(start, placed_settings.last_effort);
    start.temperature = placed_settings.last_temperature;
}

} // namespace dcmc::runtime
