#include "runtime/search/placed_moves.hpp"

#include "runtime/placement/home.hpp"
#include "runtime/placement/settings.hpp"
#include "runtime/scaling/forms.hpp"
#include "runtime/search/placed_settings.hpp"
#include "runtime/support/lanes.hpp"

#include <atomic>

namespace dcmc::runtime {

Placement::Placement(const Problem& problem, Anatomy own)
    : anatomy(std::move(own)), placer(problem, anatomy), bounded(bounded_loss_of(anatomy, placer.base())) {
    const bool has_margin = anatomy.residuals.empty() && anatomy.sites.size() == 1;
    for (const Site& site : anatomy.sites) {
        if (((bounded && site.adds_data) || has_margin) && site.is_linear && !site.handles.empty()) {
            refitted = &site;
        }
    }
    choices = refitted == nullptr ? 0 : static_cast<double>(refitted->handles.size());
    for (const Unit& unit : anatomy.units) {
        choices += std::min(static_cast<double>(unit.parameters.size()), placed_settings.most_choices_in_unit);
    }
}

PlacedMoves::PlacedMoves(Workspace& workspace, const Placement& placement)
    : descent(workspace, placement.anatomy, placement.bounded), workspace_(workspace), placement_(placement) {
    Random random(0); // Every thread gets the same temperature.
    descent.sharpen_for(workspace.problem.to_internal(placement.placer.draw(random)));
}

/// The first start of a bounded loss is its convex relative.
int PlacedMoves::draw(Start& start) {
    const bool is_first = start.index == 0;
    const bool refits =
        placement_.refitted != nullptr && !is_first && start.random.uniform() < placed_settings.chance_to_refit_draw;
    const int widenings = best_of_draws(start, some_draws(start.random), !refits, [&] {
        Vector theta = placement_.placer.draw(start.random);
        if (refits) {
            refit(start.random, theta);
        }
        return theta;
    });
    return is_first ? widenings_for(start.point, 1) : widenings;
}

int PlacedMoves::move(Start& start) {
    const Vector parent = workspace_.problem.to_parameters(start.point);
    Random& random = start.random;
    if (placement_.refitted != nullptr &&
        (placement_.anatomy.units.empty() || random.uniform() < placed_settings.chance_to_refit)) {
        const bool widens = random.uniform() < placed_settings.chance_to_widen_refit;
        return best_of_draws(start, some_draws(random), widens, [&] {
            Vector theta = parent;
            refit(random, theta);
            return theta;
        });
    }
    const int output = static_cast<int>(placement_.anatomy.loss->source->circuit.size()) - 1;
    const std::vector<double> losses = values_in_rows(start.point, output);
    Moved moved = Moved::One;
    if (placement_.anatomy.units.size() > 1 && random.uniform() < placed_settings.chance_of_second_unit) {
        moved = random.uniform() < placed_settings.chance_to_share_row ? Moved::TwoTogether : Moved::Two;
    }
    const int draws = moved == Moved::TwoTogether ? placed_settings.draws_together : some_draws(random);
    return best_of_draws(start, draws, true, [&] {
        Vector theta = parent;
        relocate(moved, losses, random, theta);
        return theta;
    });
}

int PlacedMoves::some_draws(Random& random) const {
    return log_uniform(random,
                       std::min(placed_settings.draws_per_choice * placement_.choices, placed_settings.most_draws));
}

int PlacedMoves::best_of_draws(Start& start, int draws, bool widens, const std::function<Vector()>& draw) {
    std::vector<Vector> points(draws);
    int widenings = 0;
    for (int tries = 0; tries < placed_settings.most_tries; ++tries) {
        for (Vector& point : points) {
            Vector theta = draw();
            put_in_order(theta);
            point = workspace_.problem.to_internal(theta);
        }
        widenings = widens ? widenings_for(points[0], start.random.uniform()) : 0;
        if (descent.choose(start, points, widenings)) {
            break;
        }
    }
    return widenings;
}

void PlacedMoves::refit(Random& random, Vector& theta) const {
    const Index row = placement_.placer.rows()(random);
    placement_.placer.place(*placement_.refitted, row, row, random, theta);
}

void PlacedMoves::relocate(Moved moved, const std::vector<double>& losses, Random& random, Vector& theta) const {
    const Placer& placer = placement_.placer;
    const std::vector<Unit>& units = placement_.anatomy.units;
    const auto worst_of_some_rows = [&] {
        Index worst = placer.rows()(random);
        const int rivals = random.uniform() < placed_settings.chance_of_any_row
                               ? 0
                               : log_uniform(random, placed_settings.most_rival_rows);
        for (int k = 0; k < rivals; ++k) {
            const Index row = placer.rows()(random);
            // Rows with the same loss, as beyond a cutoff, may differ by rounding.
            worst = losses[row] - losses[worst] > objective_rounding * std::abs(losses[row]) ? row : worst;
        }
        return worst;
    };
    const Index first = random.below(std::ssize(units));
    const Index row = worst_of_some_rows();
    placer.place(units[first], row, random, theta);
    if (moved != Moved::One) {
        const Index second = (first + 1 + random.below(std::ssize(units) - 1)) % std::ssize(units);
        placer.place(units[second], moved == Moved::TwoTogether ? row : worst_of_some_rows(), random, theta);
    }
}

/// Constraints such as diff(t) >= 0 only name the units. Like units trade places while that lowers the violation.
void PlacedMoves::put_in_order(Vector& theta) {
    const Problem& problem = workspace_.problem;
    if (!problem.has_other_constraints) {
        return;
    }
    const auto penalty = [&] {
        const Pass pass{.smoothing = Smoothing::Soft, .constraints_only = true};
        return workspace_.objective.evaluate(problem.to_internal(theta), pass).value;
    };
    const auto trade = [&](const Unit& a, const Unit& b) {
        for (const auto own : {&Unit::parameters, &Unit::amplitudes}) {
            for (std::size_t k = 0; (a.*own).size() == (b.*own).size() && k < (a.*own).size(); ++k) {
                std::swap(theta[(a.*own)[k]], theta[(b.*own)[k]]);
            }
        }
    };
    const std::vector<Unit>& units = placement_.anatomy.units;
    double lowest = penalty();
    for (double before = infinity; lowest > 0 && lowest < before;) {
        before = lowest;
        for (auto a = units.begin(); a != units.end(); ++a) {
            const auto b = std::ranges::find(a + 1, units.end(), a->kind, &Unit::kind);
            if (b == units.end()) {
                continue;
            }
            trade(*a, *b);
            if (const double traded = penalty(); traded < (1 - placed_settings.least_trade_gain) * lowest) {
                lowest = traded;
            } else {
                trade(*a, *b);
            }
        }
    }
}

int PlacedMoves::widenings_for(const Vector& point, double share) {
    const Anatomy& anatomy = placement_.anatomy;
    if (!placement_.bounded || !anatomy.residual_carries_all) {
        return 0;
    }
    const Circuit& circuit = anatomy.loss->source->circuit;
    const int residual = anatomy.residuals[0];
    std::vector<double> sizes = values_in_rows(point, residual);
    std::ranges::transform(sizes, sizes.begin(), [](double r) { return std::isnan(r) ? infinity : std::abs(r); });
    const double cutoff = placement_.bounded->cutoff * std::abs(column_summand(circuit, circuit[residual])->scale);
    const double needed = std::log(quantile_of(sizes, share) / cutoff) / std::log(bounded_loss_settings.widening);
    return static_cast<int>(std::clamp(std::ceil(needed), 0.0, placed_settings.most_widenings));
}

bool PlacedMoves::is_lost_to_rounding(const Vector& point) {
    const Anatomy& anatomy = placement_.anatomy;
    const Problem& problem = workspace_.problem;
    const Vector theta = problem.to_parameters(point);
    for (Index j = 0; j < theta.size(); ++j) {
        if (!problem.program->parameters[j].kinks.empty() &&
            std::abs(theta[j] - placement_.placer.base()[j]) >
                placed_settings.most_penalised_distance * problem.coordinates.parameter_units[j]) {
            return true;
        }
    }
    const Vector base = problem.to_internal(placement_.placer.base());
    if (anatomy.residuals.empty() || (point - base).lpNorm<Eigen::Infinity>() < placed_settings.most_cancellation) {
        return false;
    }
    const ScaledTerm& loss = *anatomy.loss;
    const int residual = anatomy.residuals[0];
    const Summand column = *column_summand(loss.plan.circuit, loss.plan.circuit[residual]);
    const Vector beta = (loss.coefficients * point).cwiseAbs();
    std::atomic<Index> lost = 0;
    workspace_.objective.visit(
        point, {.order = Order::Gradient, .loss_only = true}, false,
        [&](int, Index first_row, const BlockInterpreter& interpreter) {
            GateArrays terms(loss.plan.circuit, loss.rows());
            load_form_terms(loss, beta, {first_row, interpreter.lanes()}, terms, loss.plan);
            measure_terms(interpreter, terms);
            const double usual = std::abs(column.scale) * loss.moments[loss.plan.circuit[column.first].input].size();
            lost += static_cast<Index>(lane_sum(interpreter.lanes(), [&](Index i) {
                const double own = terms[residual][i];
                return own > placed_settings.most_cancellation * usual &&
                               std::abs(interpreter.value(residual)[i]) < placed_settings.least_residual_share * own
                           ? 1.0
                           : 0.0;
            }));
        });
    return 2 * lost > loss.rows();
}

std::vector<double> PlacedMoves::values_in_rows(const Vector& point, int gate) {
    std::vector<double> values(placement_.anatomy.loss->rows());
    workspace_.objective.visit(point, {.loss_only = true}, false,
                               [&](int, Index first_row, const BlockInterpreter& interpreter) {
                                   std::copy_n(interpreter.value(gate), interpreter.lanes(), &values[first_row]);
                               });
    return values;
}

} // namespace dcmc::runtime
