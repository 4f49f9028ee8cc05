#include "runtime/evaluation/surrogate.hpp"

#include "runtime/support/lanes.hpp"

namespace dcmc::runtime {
namespace {

std::vector<Majorant> majorants_of(const Problem& problem, bool lifted) {
    std::vector<Majorant> majorants;
    for (const Stage& stage : problem.stages) {
        majorants.push_back(majorize(stage.tape.circuit, static_cast<int>(stage.term->columns.size()),
                                     lifted && !stage.is_constraint()));
    }
    return majorants;
}

std::vector<Tape> tapes_of(const std::vector<Majorant>& majorants) {
    std::vector<Tape> tapes(majorants.size());
    std::ranges::transform(majorants, tapes.begin(), model_tape);
    return tapes;
}

void freeze(const Frozen& frozen, const Sweep& sweep, double* column) {
    const Index lanes = sweep.lanes();
    const double* source = sweep.value(frozen.gate);
    if (frozen.source == Frozen::Source::Lift) {
        return;
    }
    if (frozen.source == Frozen::Source::Slope) {
        source = sweep.slope(frozen.gate, frozen.argument);
    } else if (frozen.source == Frozen::Source::Curvature) {
        source = sweep.curvature(frozen.gate);
    }
    each_lane(lanes, [=, part = frozen.part](Index i) {
        const double above = source[i] < part.low ? part.low : source[i];
        column[i] = above > part.high ? part.high : above;
    });
    const std::vector<int>& arguments = sweep.tape().circuit[frozen.gate].arguments;
    for (Index k = 0; frozen.source == Frozen::Source::Intercept && k < std::ssize(arguments); ++k) {
        const double* slope = sweep.slope(frozen.gate, k);
        const double* argument = sweep.value(arguments[k]);
        each_lane(lanes, [=](Index i) { column[i] -= slope[i] * argument[i]; });
    }
}

} // namespace

ConvexModel::ConvexModel(const Problem& problem, bool lifted, int threads)
    : problem_(&problem), majorants_(majorants_of(problem, lifted)),
      evaluator_(problem, tapes_of(majorants_), threads) {}

void ConvexModel::anchor(Evaluator& objective, const Vector& point) {
    if (is_exact()) {
        return;
    }
    objective.visit(point, {Smoothing::Exact, Order::Hessian}, false, [&](int stage, Index first, const Sweep& sweep) {
        const std::vector<Frozen>& frozen = majorants_[stage].frozen;
        for (Index c = 0; c < std::ssize(frozen); ++c) {
            freeze(frozen[c], sweep, &evaluator_.frozen(stage)(first, c));
        }
    });
}

void ConvexModel::choose(int stage, int gate, Index row, std::span<const double> slopes) {
    const std::vector<Frozen>& frozen = majorants_[stage].frozen;
    for (Index c = 0; c < std::ssize(frozen); ++c) {
        if (const auto& [source, of, argument, part] = frozen[c]; source == Frozen::Source::Slope && of == gate) {
            evaluator_.frozen(stage)(row, c) = std::clamp(slopes[argument], part.low, part.high);
        }
    }
}

Index ConvexModel::frozen_index(int stage, int column) const {
    return column - std::ssize(problem_->stages[stage].term->columns);
}

bool ConvexModel::has_remainder() const {
    return std::ranges::any_of(majorants_, &Majorant::has_remainder);
}

bool ConvexModel::is_exact() const {
    return std::ranges::all_of(majorants_, [](const Majorant& majorant) { return majorant.frozen.empty(); });
}

} // namespace dcmc::runtime
