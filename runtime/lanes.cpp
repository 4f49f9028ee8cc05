#include "runtime/lanes.hpp"

#include <Eigen/Core>

namespace dcmc::runtime {
namespace {

/// Works in whole packets, so that a result never depends on its lane or on the address.
template <typename Number, typename Function> void in_packets(double* values, Index lanes, Function function) {
    using Numbers = Eigen::Array<Number, max_lanes, 1>;
    constexpr Index width = 16;
    Numbers scratch;
    Number* numbers = scratch.data();
    each_lane(width, [=, last = (lanes - 1) / width * width](Index i) { numbers[last + i] = 1; });
    each_lane(lanes, [=](Index i) { numbers[i] = static_cast<Number>(values[i]); });
    for (Index first = 0; first < lanes; first += width) {
        Eigen::Map<Eigen::Array<Number, width, 1>> packet(numbers + first);
        packet = function(packet);
    }
    each_lane(lanes, [=](Index i) { values[i] = numbers[i]; });
}

} // namespace

void exp_lanes(double* values, Index lanes, bool rough) {
    const auto function = [](const auto& packet) { return packet.exp(); };
    rough ? in_packets<float>(values, lanes, function) : in_packets<double>(values, lanes, function);
}

void log_lanes(double* values, Index lanes, bool rough) {
    const auto function = [](const auto& packet) { return packet.log(); };
    rough ? in_packets<float>(values, lanes, function) : in_packets<double>(values, lanes, function);
}

} // namespace dcmc::runtime
