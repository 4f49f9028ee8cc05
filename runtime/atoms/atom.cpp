#include "runtime/atoms/atom.hpp"

#include <vector>

namespace dcmc::runtime {

double value_of(const Atom& atom, std::span<const double> arguments, double exponent) {
    std::vector<const double*> lanes;
    lanes.reserve(arguments.size());
    for (const double& argument : arguments) {
        lanes.push_back(&argument);
    }
    const Index arity = std::ssize(arguments);
    std::vector<double> scratch(3 * arguments.size());
    double value = 0;
    AtomBlock block;
    block.lanes = 1;
    block.arguments = lanes;
    block.exponent = exponent;
    block.value = &value;
    block.slope = {scratch.data(), 1};
    block.curvature = {scratch.data() + arity, 1};
    block.coupling = {scratch.data() + 2 * arity, 1};
    atom.evaluate(block);
    return value;
}

} // namespace dcmc::runtime
