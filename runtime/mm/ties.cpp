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

/// A visitor that calls `visit(site, interpreter, lane)` for the sites in each block.
template <typename Visit> BlockVisitor at_sites(const std::vector<Site>& sites, Visit visit) {
    return [&sites, visit](int stage, Index first, const BlockInterpreter& interpreter) {
        auto site = std::ranges::lower_bound(sites, Site{stage, first, 0});
        for (; site != sites.end() && site->stage == stage && site->row < first + interpreter.lanes(); ++site) {
            visit(*site, interpreter, site->row - first);
        }
    };
}

std::optional<Tie> tie_in_lane(const BlockInterpreter& interpreter, int id, Index lane, double width) {
    const Gate& gate = interpreter.plan().circuit[id];
    const double top = interpreter.value(id)[lane];
    const auto is_near = [&](int argument) { return interpreter.value(argument)[lane] >= top - width; };
    if (gate.kink() == Kink::Apex ? top > width : std::ranges::count_if(gate.arguments, is_near) < 2) {
        return std::nullopt;
    }
    Tie tie;
    tie.gate = id;
    for (int k = 0; k < std::ssize(gate.arguments); ++k) {
        tie.slopes.push_back(interpreter.slope(id, k)[lane]);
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
std::vector<Tie> merge_repeats(Workspace& workspace, std::vector<Tie> ties) {
    std::map<std::pair<int, int>, std::vector<int>> inputs;
    for (const Tie& tie : ties) {
        if (const auto [place, is_new] = inputs.try_emplace({tie.stage, tie.gate}); is_new) {
            place->second = inputs_of(workspace.problem.terms[tie.stage].plan.circuit, tie.gate);
        }
    }
    Random random(0);
    const Vector probe = Vector::NullaryExpr(workspace.problem.size(), [&] { return random.normal(); });
    std::vector<std::uint64_t> signatures(ties.size());
    const std::vector<Site> sites = sites_of(ties);
    workspace.objective.visit(
        probe, {}, false, at_sites(sites, [&](const Site& site, const BlockInterpreter& interpreter, Index lane) {
            Tie& tie = ties[site.tie];
            for (const int input : inputs.at({tie.stage, tie.gate})) {
                signatures[site.tie] =
                    mix_bits(signatures[site.tie] + 1) ^ std::bit_cast<std::uint64_t>(interpreter.value(input)[lane]);
            }
            const Circuit& circuit = interpreter.plan().circuit;
            std::set<double> seen;
            std::erase_if(tie.pieces, [&](int piece) {
                const int argument = circuit[tie.gate].arguments[piece];
                return circuit[argument].is_affine() && !seen.insert(interpreter.value(argument)[lane]).second;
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

void apply(Surrogate& surrogate, const Tie& tie) {
    for (const Index row : tie.rows) {
        surrogate.choose(tie.stage, tie.gate, row, tie.slopes);
    }
}

} // namespace

std::vector<Tie> find_ties(Workspace& workspace, const Surrogate& surrogate, const Vector& point, double width) {
    std::vector<Tie> ties;
    if (surrogate.equals_objective()) {
        return ties;
    }
    std::mutex guard;
    workspace.objective.visit(
        point, {.order = Order::Gradient}, false, [&](int stage, Index first, const BlockInterpreter& interpreter) {
            const Circuit& circuit = interpreter.plan().circuit;
            for (int id = 0; id < std::ssize(circuit); ++id) {
                if (circuit[id].kink() == Kink::None || surrogate.majorant(stage).lower[id] == none) {
                    continue;
                }
                for (Index lane = 0; lane < interpreter.lanes(); ++lane) {
                    const double unit = workspace.problem.terms[stage].unit(id, first + lane);
                    if (std::optional<Tie> tie = tie_in_lane(interpreter, id, lane, width * unit)) {
                        tie->stage = stage;
                        tie->rows = {first + lane};
                        const std::scoped_lock lock(guard);
                        ties.push_back(std::move(*tie));
                    }
                }
            }
        });
    std::ranges::sort(ties, {}, [](const Tie& tie) { return std::tuple(tie.stage, tie.rows[0], tie.gate); });
    return ties.empty() ? ties : merge_repeats(workspace, std::move(ties));
}

void choose(Surrogate& surrogate, Tie& tie, Index choice) {
    std::ranges::fill(tie.slopes, 0.0);
    if (tie.is_finite()) {
        tie.slopes[tie.pieces[choice]] = 1;
    } else if (choice > 0) {
        tie.slopes[(choice - 1) / 2] = choice % 2 == 1 ? 1 : -1;
    }
    apply(surrogate, tie);
}

void choose_as_at(Workspace& workspace, Surrogate& surrogate, std::vector<Tie>& ties, const Vector& point) {
    const std::vector<Site> sites = sites_of(ties);
    workspace.objective.visit(point, {.order = Order::Gradient}, false,
                              at_sites(sites, [&](const Site& site, const BlockInterpreter& interpreter, Index lane) {
                                  Tie& tie = ties[site.tie];
                                  if (site.row != tie.rows[0]) {
                                      return;
                                  }
                                  const std::vector<int>& arguments = interpreter.plan().circuit[tie.gate].arguments;
                                  for (Index k = 0; k < std::ssize(arguments); ++k) {
                                      tie.slopes[k] = tie.is_finite() ? 0 : interpreter.slope(tie.gate, k)[lane];
                                  }
                                  if (tie.is_finite()) {
                                      tie.slopes[std::ranges::max(tie.pieces, {}, [&](int k) {
                                          return interpreter.value(arguments[k])[lane];
                                      })] = 1;
                                  }
                              }));
    for (const Tie& tie : ties) {
        apply(surrogate, tie);
    }
}

std::vector<double> uncovered_weights(Workspace& workspace, Subproblem& subproblem, const std::vector<Tie>& ties) {
    struct Flow {
        double kept = 0;
        double linearised = 0;
        Vector through;
    };
    Surrogate& surrogate = workspace.surrogate();
    const std::vector<Site> sites = sites_of(ties);
    std::vector<Flow> flows(sites.size());
    surrogate.evaluator().visit(subproblem.iterate, subproblem.pass(Order::Gradient), true,
                                at_sites(sites, [&](const Site& site, const BlockInterpreter& interpreter, Index lane) {
                                    const Tie& tie = ties[site.tie];
                                    const Majorant& majorant = surrogate.majorant(tie.stage);
                                    const int upper = majorant.upper[tie.gate];
                                    Flow& flow = flows[&site - sites.data()];
                                    flow.linearised = -interpreter.adjoint(majorant.lower[tie.gate])[lane];
                                    flow.through.setZero(std::ssize(tie.slopes));
                                    // A norm of nonaffine arguments is kept in another form, whose multipliers cover
                                    // nothing.
                                    if (upper != none &&
                                        majorant.circuit[upper].atom ==
                                            workspace.problem.terms[tie.stage].plan.circuit[tie.gate].atom) {
                                        flow.kept = interpreter.adjoint(upper)[lane];
                                        for (Index k = 0; k < flow.through.size(); ++k) {
                                            flow.through[k] = flow.kept * interpreter.slope(upper, k)[lane];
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
                          workspace.problem.terms[tie.stage].unit(tie.gate, tie.rows[0]));
    }
    return weights;
}

} // namespace dcmc::runtime
