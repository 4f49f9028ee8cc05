#include "runtime/mm/ties.hpp"

#include "runtime/support/invariant.hpp"
#include "runtime/support/lanes.hpp"

#include <bit>
#include <map>
#include <mutex>
#include <set>
#include <tuple>

namespace dcmc::runtime {
namespace {

/// The ties of one gate in a block, each with one row.
std::vector<Tie> ties_in_block(const Problem& problem, int term, int gate, Index first,
                               const BlockInterpreter& interpreter, double width) {
    const Kink* kink = interpreter.plan().circuit[gate].kink();
    const KinkBlock block = interpreter.kink_block(gate);
    LaneScratch gaps;
    kink->measure_gaps(block, gaps.data());
    std::vector<Tie> ties;
    for (Index lane = 0; lane < block.lanes; ++lane) {
        if (const double reach = problem.terms[term].tie_reach(gate, first + lane, width); gaps[lane] <= reach) {
            ties.push_back({term, gate, {first + lane}, kink, kink->face(block, lane, reach)});
        }
    }
    return ties;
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

/// In a frame, a step can be lost in a gate's value, but not in its change.
double change_of(const BlockInterpreter& interpreter, int gate, Index lane) {
    return interpreter.change(gate) == nullptr ? 0 : interpreter.change(gate)[lane];
}

/// Affine functions that agree at a random point are the same function. So one evaluation there shows which pieces
/// repeat each other, and those are dropped. It also gives each tie a hash of its gate's inputs, which is equal in
/// rows that repeat each other.
std::vector<std::uint64_t> probe_for_repeats(Workspace& workspace, std::vector<Tie>& ties) {
    std::map<std::pair<int, int>, std::vector<int>> inputs;
    for (const Tie& tie : ties) {
        if (const auto [place, is_new] = inputs.try_emplace({tie.term, tie.gate}); is_new) {
            place->second = inputs_of(workspace.problem.terms[tie.term].plan.circuit, tie.gate);
        }
    }
    std::vector<std::uint64_t> hashes(ties.size());
    const auto examine = [&](const TieSite& site, const BlockInterpreter& interpreter, Index lane) {
        Tie& tie = ties[site.tie];
        std::uint64_t& hash = hashes[site.tie];
        for (const int input : inputs.at({tie.term, tie.gate})) {
            hash = mix_bits(hash + 1) ^ std::bit_cast<std::uint64_t>(interpreter.value(input)[lane]);
            hash = mix_bits(hash + 1) ^ std::bit_cast<std::uint64_t>(change_of(interpreter, input, lane));
        }
        const Circuit& circuit = interpreter.plan().circuit;
        std::set<std::pair<double, double>> seen;
        tie.kink->drop_repeats(tie.face, [&](int piece) {
            const int argument = circuit[tie.gate].arguments[piece];
            return circuit[argument].is_affine() &&
                   !seen.emplace(interpreter.value(argument)[lane], change_of(interpreter, argument, lane)).second;
        });
    };
    Random random(0);
    const Vector probe = Vector::NullaryExpr(workspace.problem.size(), [&] { return random.normal(); });
    const std::vector<TieSite> sites = sites_of(ties);
    workspace.objective.visit(probe, {}, false, at_sites(sites, examine));
    return hashes;
}

/// Joins the ties of rows that repeat each other, and drops those that leave no choice.
std::vector<Tie> merge_repeats(Workspace& workspace, std::vector<Tie> ties) {
    const std::vector<std::uint64_t> hashes = probe_for_repeats(workspace, ties);
    std::vector<Tie> merged;
    std::map<std::tuple<int, int, std::uint64_t, std::vector<int>>, Index> places;
    for (Index t = 0; t < std::ssize(ties); ++t) {
        Tie& tie = ties[t];
        if (tie.choices() == 1) {
            continue;
        }
        const auto [place, is_new] =
            places.try_emplace({tie.term, tie.gate, hashes[t], tie.face.pieces}, merged.size());
        if (is_new) {
            merged.push_back(std::move(tie));
        } else {
            merged[place->second].rows.push_back(tie.rows[0]);
        }
    }
    return merged;
}

void set_tangents(Surrogate& surrogate, const Tie& tie) {
    for (const Index row : tie.rows) {
        surrogate.choose(tie.term, tie.gate, row, tie.face.slopes);
    }
}

} // namespace

std::vector<Tie> find_ties(Workspace& workspace, const Surrogate& surrogate, const Vector& point, double width) {
    std::vector<Tie> ties;
    if (surrogate.equals_objective()) {
        return ties;
    }
    std::mutex guard;
    const auto collect = [&](int term, Index first, const BlockInterpreter& interpreter) {
        const Circuit& circuit = interpreter.plan().circuit;
        for (int id = 0; id < std::ssize(circuit); ++id) {
            if (circuit[id].kink() != nullptr && surrogate.majorant(term).lower[id] != none) {
                std::vector<Tie> found = ties_in_block(workspace.problem, term, id, first, interpreter, width);
                const std::scoped_lock lock(guard);
                std::ranges::move(found, std::back_inserter(ties));
            }
        }
    };
    workspace.objective.visit(point, {.order = Order::Gradient}, false, collect);
    std::ranges::sort(ties, {}, [](const Tie& tie) { return std::tuple(tie.term, tie.rows[0], tie.gate); });
    return ties.empty() ? ties : merge_repeats(workspace, std::move(ties));
}

void choose(Surrogate& surrogate, Tie& tie, Index choice) {
    DCMC_INVARIANT(0 <= choice && choice < tie.choices());
    tie.kink->choose(tie.face, choice);
    set_tangents(surrogate, tie);
}

void choose_as_at(Workspace& workspace, Surrogate& surrogate, std::vector<Tie>& ties, const Vector& point) {
    const auto choose_highest = [&](const TieSite& site, const BlockInterpreter& interpreter, Index lane) {
        if (Tie& tie = ties[site.tie]; site.row == tie.rows[0]) {
            tie.kink->choose_highest(tie.face, interpreter.kink_block(tie.gate), lane);
        }
    };
    const std::vector<TieSite> sites = sites_of(ties);
    workspace.objective.visit(point, {.order = Order::Gradient}, false, at_sites(sites, choose_highest));
    for (const Tie& tie : ties) {
        set_tangents(surrogate, tie);
    }
}

std::vector<TieSite> sites_of(const std::vector<Tie>& ties) {
    std::vector<TieSite> sites;
    for (Index t = 0; t < std::ssize(ties); ++t) {
        for (const Index row : ties[t].rows) {
            sites.push_back({ties[t].term, row, t});
        }
    }
    std::ranges::sort(sites);
    return sites;
}

BlockVisitor at_sites(const std::vector<TieSite>& sites,
                      std::function<void(const TieSite&, const BlockInterpreter&, Index)> visit) {
    return [&sites, visit = std::move(visit)](int term, Index first, const BlockInterpreter& interpreter) {
        auto site = std::ranges::lower_bound(sites, TieSite{term, first, 0});
        for (; site != sites.end() && site->term == term && site->row < first + interpreter.lanes(); ++site) {
            visit(*site, interpreter, site->row - first);
        }
    };
}

} // namespace dcmc::runtime
