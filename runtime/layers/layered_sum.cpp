#include "runtime/layers/layered_sum.hpp"

#include "runtime/support/invariant.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/parallel.hpp"
#include "runtime/support/subnormals.hpp"

#include <bit>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// A chunk of fewer multiplications does not pay for waking a thread, and one of fewer blocks not for its own totals.
constexpr double least_chunk_cost = 1e6;
constexpr Index least_chunk_blocks = 4;
/// Enough to keep several threads evenly busy.
constexpr Index most_layered_chunks = 16;

template <typename Number> std::vector<Index> places_in(const LayeredRows<Number>& rows, const LayeredPlan& plan) {
    std::vector<Index> places;
    places.reserve(plan.data_slots.size());
    for (const DataSlot& slot : plan.data_slots) {
        places.push_back(rows.place_of(slot));
    }
    return places;
}

template <typename Number>
void load_data(const LayeredRows<Number>& rows, Index block, const std::vector<Index>& places,
               LayeredInterpreter<Number>& interpreter) {
    for (std::size_t k = 0; k < places.size(); ++k) {
        each_lane(max_lanes,
                  [from = rows.column(block, places[k]),
                   to = interpreter.value(interpreter.plan().data_slots[k].slot)](Index i) { to[i] = from[i]; });
    }
}

/// Reads one frozen number off the source, in each lane.
template <typename Number> void freeze(const Frozen& frozen, const LayeredInterpreter<Number>& source, Number* to) {
    using Source = Frozen::Source;
    const LayeredPlan& plan = source.plan();
    const auto clip = [&, low = static_cast<Number>(frozen.part.low),
                       high = static_cast<Number>(frozen.part.high)](auto number) {
        each_lane(source.lanes(), [=](Index i) {
            const Number above = number(i) < low ? low : number(i);
            to[i] = above > high ? high : above;
        });
    };
    const auto copy = [&](Index slot) { clip([from = source.value(slot)](Index i) { return from[i]; }); };
    if (frozen.source == Source::Value) {
        copy(plan.slot_of[frozen.gate]);
        return;
    }
    const LayeredStep& step = plan.steps[plan.step_of[frozen.gate]];
    if (frozen.source == Source::Slope && step.is_pair && frozen.argument == 1) {
        clip([p = source.value(step.slopes)](Index i) { return 1 - p[i]; });
    } else if (frozen.source == Source::Intercept) {
        copy(step.result);
        for (Index k = 0; k < std::ssize(step.gate.arguments); ++k) {
            each_lane(source.lanes(),
                      [=, slope = source.value(step.slopes + k), u = source.value(step.gate.arguments[k])](Index i) {
                          to[i] -= slope[i] * u[i];
                      });
        }
    } else {
        copy(frozen.source == Source::Slope ? step.slopes + frozen.argument : step.curvatures);
    }
}

} // namespace

template <typename Number>
LayeredSum<Number>::LayeredSum(const LayeredPlan& plan, const LayeredRows<Number>& rows, int threads,
                               const LayeredPlan* source)
    : plan_(&plan), source_(source), rows_(&rows), row_cost_(plan.row_cost()), threads_(threads),
      places_(places_in(rows, plan)), fixed_weights_(plan.fixed_weights.col(0)) {
    if (source != nullptr) {
        source_places_ = places_in(rows, *source);
    }
}

template <typename Number> void LayeredSum<Number>::anchor(const Vector& point, const Vector& fixed) {
    DCMC_INVARIANT(source_ != nullptr);
    anchor_weights_ = (source_->to_weights * point + Vector(source_->fixed_weights.col(0))).cast<Number>();
    fixed_weights_ = plan_->fixed_weights * fixed;
}

template <typename Number> void LayeredSum<Number>::move_to(const Vector& point, const Pass& pass) {
    weights_ = (plan_->to_weights * point + fixed_weights_).cast<Number>();
    pass_ = pass;
}

template <typename Number> BlockMultipliers LayeredSum<Number>::multipliers_of(Index block) {
    return multipliers_.empty() ? nullptr : multipliers_.data() + block * plan_->multipliers * max_lanes;
}

template <typename Number> void LayeredSum<Number>::forward(Index block, Order order, Worker& worker) {
    const Index lanes = rows_->lanes(block);
    if (worker.at_anchor) {
        load_data(*rows_, block, source_places_, *worker.at_anchor);
        worker.at_anchor->forward(anchor_weights_.data(), {.order = Order::Hessian}, lanes, nullptr);
        for (const auto& [slot, frozen] : plan_->frozen_slots) {
            freeze(frozen, *worker.at_anchor, worker.own.value(slot));
        }
    }
    load_data(*rows_, block, places_, worker.own);
    Pass pass = pass_;
    pass.order = order;
    worker.own.forward(weights_.data(), pass, lanes, multipliers_of(block));
}

template <typename Number> Index LayeredSum<Number>::chunks_for(Index blocks) const {
    const auto affordable = static_cast<Index>(row_cost_ * static_cast<double>(blocks * max_lanes) / least_chunk_cost);
    return static_cast<Index>(std::bit_floor(static_cast<std::size_t>(
        std::clamp<Index>(std::min(affordable, blocks / least_chunk_blocks), 1, most_layered_chunks))));
}

template <typename Number>
double LayeredSum<Number>::run(std::span<const Index> blocks, Order order, Vector* totals, const BlockJob& job) {
    DCMC_INVARIANT(pass_.smoothing != Smoothing::Proximal || plan_->multipliers == 0 || !multipliers_.empty());
    const Index count = blocks.empty() ? rows_->blocks() : std::ssize(blocks);
    const Index chunks = chunks_for(count);
    chunks_.resize(std::max<std::size_t>(chunks_.size(), chunks));
    const auto threads = static_cast<int>(std::min<Index>(threads_, chunks));
    while (std::ssize(workers_) < threads) {
        workers_.push_back({LayeredInterpreter<Number>(*plan_)});
        if (source_ != nullptr) {
            workers_.back().at_anchor.emplace(*source_);
        }
    }
    parallel_for(chunks, threads, [&](Index c, int thread) {
        const WithoutSubnormals guard;
        Chunk& chunk = chunks_[c];
        chunk.value = 0;
        if (totals != nullptr) {
            chunk.totals.setZero(weights_.size());
        }
        for (Index b = c * count / chunks; b < (c + 1) * count / chunks; ++b) {
            const Index block = blocks.empty() ? b : blocks[b];
            forward(block, order, workers_[thread]);
            job(block, workers_[thread].own, chunk);
        }
    });
    Chunk& whole = chunks_[0];
    for (Index c = 1; c < chunks; ++c) {
        whole.value += chunks_[c].value;
        if (totals != nullptr) {
            whole.totals += chunks_[c].totals;
        }
    }
    if (totals != nullptr) {
        totals->noalias() += plan_->to_weights.transpose() * Vector(whole.totals.template cast<double>());
    }
    return whole.value;
}

template <typename Number> double LayeredSum<Number>::evaluate(Vector* gradient, std::span<const Index> blocks) {
    const Order order = gradient == nullptr ? Order::Value : Order::Gradient;
    return run(blocks, order, gradient, [&](Index block, LayeredInterpreter<Number>& interpreter, Chunk& chunk) {
        const Number* weights = rows_->weights(block);
        chunk.value += lane_sum(interpreter.lanes(), [=, output = interpreter.value(plan_->output)](Index i) {
            return static_cast<double>(weights[i]) * output[i];
        });
        if (gradient != nullptr) {
            interpreter.backward(weights, chunk.totals.data());
        }
    });
}

template <typename Number>
void LayeredSum<Number>::add_hessian_product(const Vector& direction, Vector& product, std::span<const Index> blocks) {
    const Numbers in_weights = (plan_->to_weights * direction).cast<Number>();
    run(blocks, Order::Hessian, &product, [&](Index block, LayeredInterpreter<Number>& interpreter, Chunk& chunk) {
        interpreter.backward(rows_->weights(block), nullptr);
        interpreter.add_hessian_product(in_weights.data(), chunk.totals.data());
    });
}

template <typename Number> void LayeredSum<Number>::visit(Index blocks, const Visitor& visitor) {
    for (Index b = 0; b < blocks; ++b) {
        visit_at_once({&b, 1}, visitor);
    }
}

template <typename Number>
void LayeredSum<Number>::visit_at_once(std::span<const Index> blocks, const Visitor& visitor) {
    run(blocks, Order::Hessian, nullptr, [&](Index block, LayeredInterpreter<Number>& interpreter, Chunk&) {
        interpreter.backward(rows_->weights(block), nullptr);
        visitor(block, interpreter);
    });
}

template <typename Number> void LayeredSum<Number>::store_multipliers() {
    multipliers_.resize(rows_->blocks() * plan_->multipliers * max_lanes);
    run({}, Order::Gradient, nullptr, [&](Index block, LayeredInterpreter<Number>& interpreter, Chunk&) {
        interpreter.backward(rows_->weights(block), nullptr);
        interpreter.store_multipliers(multipliers_of(block));
    });
}

template class LayeredSum<float>;
template class LayeredSum<double>;

} // namespace dcmc::runtime
