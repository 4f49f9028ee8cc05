#include "runtime/circuit/freezing.hpp"

#include "runtime/support/lanes.hpp"

namespace dcmc::runtime {

void freeze(const Frozen& frozen, const BlockInterpreter& interpreter, double* column) {
    const Index lanes = interpreter.lanes();
    const double* source = interpreter.value(frozen.gate);
    if (frozen.source == Frozen::Source::Lift) {
        return;
    }
    if (frozen.source == Frozen::Source::Apex) {
        each_lane(lanes, [=](Index i) { column[i] = source[i] == 0 ? 1 : 0; });
        return;
    }
    if (frozen.source == Frozen::Source::Slope) {
        source = interpreter.slope(frozen.gate, frozen.argument);
    } else if (frozen.source == Frozen::Source::Curvature) {
        source = interpreter.curvature(frozen.gate);
    }
    each_lane(lanes, [=, part = frozen.part](Index i) {
        const double above = source[i] < part.low ? part.low : source[i];
        column[i] = above > part.high ? part.high : above;
    });
    const std::vector<int>& arguments = interpreter.plan().circuit[frozen.gate].arguments;
    for (Index k = 0; frozen.source == Frozen::Source::Intercept && k < std::ssize(arguments); ++k) {
        const double* slope = interpreter.slope(frozen.gate, k);
        const double* argument = interpreter.value(arguments[k]);
        each_lane(lanes, [=](Index i) { column[i] -= slope[i] * argument[i]; });
    }
}

} // namespace dcmc::runtime
