#include "runtime/mm/ties.hpp"

#include <bit>
#include <map>
#include <mutex>
#include <set>

namespace dcmc::runtime {
namespace {

/// One row of one tie.
struct Site {
    int stage;
    Index row;
    Index tie;

    auto operator<=>(const Site&) const = default; // NOLINT(modernize-use-nullptr): it mistakes the 0 of <=>
};

std::vector<Site> sites_of(const std::vector<Tie>& ties) {
    std::vector<Site> sites;
    for (Index t = 0; t < std::ssize(ties); ++t) {
        for (const Index row : ties[t].rows) {
            sites.push_back({ties[t].stage, row, t});
        }
    }
    std::ranges::sort(sites);
    return sites;
}

/// A visitor that calls `visit(site, sweep, lane)` for the sites in each block.
template <typename Visit> BlockVisitor at_sites(const std::vector<Site>& sites, Visit visit) {
    return [&sites, visit](int stage, Index first, const Sweep& sweep) {
        auto site = std::ranges::lower_bound(sites, Site{stage, first, 0});
        for (; site != sites.end() && site->stage == stage && site->row < first + sweep.lanes(); ++site) {
            visit(*site, sweep, site->row - first);
        }
    };
}

std::optional<Tie> tie_in_lane(const Sweep& sweep, int id, Index lane, double width) {
    const Gate& gate = sweep.tape().circuit[id];
    const double top = sweep.value(id)[lane];
    const auto is_near = [&](int argument) { return sweep.value(argument)[lane] >= top - width; };
    if (gate.kink() == Kink::Apex ? top > width : std::ranges::count_if(gate.arguments, is_near) < 2) {
        return std::nullopt;
    }
    Tie tie;
    tie.gate = id;
    for (int k = 0; k < std::ssize(gate.arguments); ++k) {
        tie.slopes.push_back(sweep.slope(id, k)[lane]);
        if (gate.kink() == Kink::Pieces && is_near(gate.arguments[k])) {
            tie.pieces.insert(tie.slopes[k] == 1 ? tie.pieces.begin() : tie.pieces.end(), k);
        }
    }
    return tie;
}

/// The forms and columns that a gate depends on.
std::vector<int> inputs_of(const Circuit& circuit, int id) {
    std::vector<int> inputs;
    std::set<int> pending{id};
    while (!pending.empty()) {
        const int next = pending.extract(std::prev(pending.end())).value();
        each_operand(circuit[next], [&](int operand) { pending.insert(operand); });
        if (circuit[next].op == Op::Form || circuit[next].op == Op::Column) {
            inputs.push_back(next);
        }
    }
    return inputs;
}

/// Affine functions that agree at a random point are the same function. So one evaluation shows
/// which pieces repeat each other, and which rows do.
std::vector<Tie> merge_repeats(Engine& engine, std::vector<Tie> ties) {
    std::map<std::pair<int, int>, std::vector<int>> inputs;
    for (const Tie& tie : ties) {
        if (const auto [place, is_new] = inputs.try_emplace({tie.stage, tie.gate}); is_new) {
            place->second = inputs_of(engine.problem.stages[tie.stage].tape.circuit, tie.gate);
        }
    }
    Random random(0);
    const Vector probe = Vector::NullaryExpr(engine.problem.size(), [&] { return random.normal(); });
    std::vector<std::uint64_t> signatures(ties.size());
    const std::vector<Site> sites = sites_of(ties);
    engine.objective.visit(probe, {}, false, at_sites(sites, [&](const Site& site, const Sweep& sweep, Index lane) {
                               Tie& tie = ties[site.tie];
                               for (const int input : inputs.at({tie.stage, tie.gate})) {
                                   signatures[site.tie] = mix_bits(signatures[site.tie] + 1) ^
                                                          std::bit_cast<std::uint64_t>(sweep.value(input)[lane]);
                               }
                               const Circuit& circuit = sweep.tape().circuit;
                               std::set<double> seen;
                               std::erase_if(tie.pieces, [&](int piece) {
                                   const int argument = circuit[tie.gate].arguments[piece];
                                   return circuit[argument].is_affine() &&
                                          !seen.insert(sweep.value(argument)[lane]).second;
                               });
                           }));

    std::vector<Tie> merged;
    std::map<std::tuple<int, int, std::uint64_t, std::vector<int>>, Index> places;
    for (Index t = 0; t < std::ssize(ties); ++t) {
        Tie& tie = ties[t];
        if (tie.pieces.size() == 1) {
            continue;
        }
        const auto [place, is_new] =
            places.try_emplace({tie.stage, tie.gate, signatures[t], tie.pieces}, merged.size());
        if (is_new) {
            merged.push_back(std::move(tie));
        } else {
            merged[place->second].rows.push_back(tie.rows[0]);
        }
    }
    return merged;
}

void apply(ConvexModel& model, const Tie& tie) {
    for (const Index row : tie.rows) {
        model.choose(tie.stage, tie.gate, row, tie.slopes);
    }
}

} // namespace

std::vector<Tie> find_ties(Engine& engine, const ConvexModel& model, const Vector& point, double width) {
    std::vector<Tie> ties;
    if (model.is_exact()) {
        return ties;
    }
    std::mutex guard;
    engine.objective.visit(point, {.order = Order::Gradient}, false, [&](int stage, Index first, const Sweep& sweep) {
        const Circuit& circuit = sweep.tape().circuit;
        for (int id = 0; id < std::ssize(circuit); ++id) {
            if (circuit[id].kink() == Kink::None || model.majorant(stage).lower[id] == none) {
                continue;
            }
            for (Index lane = 0; lane < sweep.lanes(); ++lane) {
                const double unit = engine.problem.stages[stage].unit(id, first + lane);
                if (std::optional<Tie> tie = tie_in_lane(sweep, id, lane, width * unit)) {
                    tie->stage = stage;
                    tie->rows = {first + lane};
                    const std::scoped_lock lock(guard);
                    ties.push_back(std::move(*tie));
                }
            }
        }
    });
    std::ranges::sort(ties, {}, [](const Tie& tie) { return std::tuple(tie.stage, tie.rows[0], tie.gate); });
    return ties.empty() ? ties : merge_repeats(engine, std::move(ties));
}

void choose(ConvexModel& model, Tie& tie, Index choice) {
    std::ranges::fill(tie.slopes, 0.0);
    if (tie.is_finite()) {
        tie.slopes[tie.pieces[choice]] = 1;
    } else if (choice > 0) {
        tie.slopes[(choice - 1) / 2] = choice % 2 == 1 ? 1 : -1;
    }
    apply(model, tie);
}

void choose_as_at(Engine& engine, ConvexModel& model, std::vector<Tie>& ties, const Vector& point) {
    const std::vector<Site> sites = sites_of(ties);
    engine.objective.visit(
        point, {.order = Order::Gradient}, false,
        at_sites(sites, [&](const Site& site, const Sweep& sweep, Index lane) {
            Tie& tie = ties[site.tie];
            if (site.row != tie.rows[0]) {
                return;
            }
            const std::vector<int>& arguments = sweep.tape().circuit[tie.gate].arguments;
            for (Index k = 0; k < std::ssize(arguments); ++k) {
                tie.slopes[k] = tie.is_finite() ? 0 : sweep.slope(tie.gate, k)[lane];
            }
            if (tie.is_finite()) {
                tie.slopes[std::ranges::max(tie.pieces, {}, [&](int k) { return sweep.value(arguments[k])[lane]; })] =
                    1;
            }
        }));
    for (const Tie& tie : ties) {
        apply(model, tie);
    }
}

std::vector<double> uncovered_weights(Engine& engine, Subproblem& subproblem, const std::vector<Tie>& ties) {
    struct Flow {
        double kept = 0;
        double linearised = 0;
        Vector through;
    };
    ConvexModel& model = engine.model();
    const std::vector<Site> sites = sites_of(ties);
    std::vector<Flow> flows(sites.size());
    model.evaluator().visit(subproblem.iterate, subproblem.pass(Order::Gradient), true,
                            at_sites(sites, [&](const Site& site, const Sweep& sweep, Index lane) {
                                const Tie& tie = ties[site.tie];
                                const Majorant& majorant = model.majorant(tie.stage);
                                const int upper = majorant.upper[tie.gate];
                                Flow& flow = flows[&site - sites.data()];
                                flow.linearised = -sweep.adjoint(majorant.lower[tie.gate])[lane];
                                flow.through.setZero(std::ssize(tie.slopes));
                                // A norm of nonaffine arguments is kept in another form, whose multipliers cover
                                // nothing.
                                if (upper != none && majorant.circuit[upper].atom ==
                                                         engine.problem.stages[tie.stage].tape.circuit[tie.gate].atom) {
                                    flow.kept = sweep.adjoint(upper)[lane];
                                    for (Index k = 0; k < flow.through.size(); ++k) {
                                        flow.through[k] = flow.kept * sweep.slope(upper, k)[lane];
                                    }
                                }
                            }));

    std::vector<Flow> totals(ties.size());
    for (Index s = 0; s < std::ssize(sites); ++s) {
        Flow& total = totals[sites[s].tie];
        total.kept += flows[s].kept;
        total.linearised += flows[s].linearised;
        total.through = total.through.size() == 0 ? flows[s].through : total.through + flows[s].through;
    }
    std::vector<double> weights;
    for (Index t = 0; t < std::ssize(ties); ++t) {
        const Tie& tie = ties[t];
        const auto& [kept, linearised, through] = totals[t];
        const Vector net = through - linearised * Eigen::Map<const Vector>(tie.slopes.data(), through.size());
        const double distance = tie.is_finite() ? -net.minCoeff() : net.norm() - (kept - linearised);
        weights.push_back(std::max(0.0, std::min(distance, 2 * linearised)) *
                          engine.problem.stages[tie.stage].unit(tie.gate, tie.rows[0]));
    }
    return weights;
}

} // namespace dcmc::runtime
