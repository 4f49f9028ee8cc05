#include "runtime/atoms/atom.hpp"

#include <vector>

namespace dcmc::runtime {

Jet jet_of(const Atom& indicator, double argument, Smoothing smoothing, double sigma, double multiplier) {
    const double* lane = &argument;
    Jet jet;
    indicator.evaluate({.lanes = 1,
                        .arguments = {&lane, 1},
                        .order = Order::Hessian,
                        .smoothing = smoothing,
                        .sigma = &sigma,
                        .multiplier = {&multiplier, 1},
                        .value = &jet.value,
                        .slope = {&jet.slope, 1},
                        .curvature = {&jet.curvature, 1}});
    return jet;
}

double value_of(const Atom& atom, std::span<const double> arguments, double exponent) {
    std::vector<const double*> lanes;
    lanes.reserve(arguments.size());
    for (const double& argument : arguments) {
        lanes.push_back(&argument);
    }
    const Index arity = std::ssize(arguments);
    std::vector<double> scratch(3 * arguments.size());
    double value = 0;
    atom.evaluate({.lanes = 1,
                   .arguments = lanes,
                   .exponent = exponent,
                   .value = &value,
                   .slope = {scratch.data(), 1},
                   .curvature = {scratch.data() + arity, 1},
                   .coupling = {scratch.data() + 2 * arity, 1}});
    return value;
}

} // namespace dcmc::runtime
