#include "runtime/support/lanes.hpp"

#include <Eigen/Core>

namespace dcmc::runtime {
namespace {

/// Works in whole packets, so that a result never depends on its lane or on the address.
template <typename Function> void in_packets(double* values, Index lanes, Function function) {
    constexpr Index width = line_doubles;
    LaneScratch scratch;
    double* numbers = scratch.data();
    fill_lanes(numbers + (lanes - 1) / width * width, width, 1);
    each_lane(lanes, [=](Index i) { numbers[i] = values[i]; });
    for (Index first = 0; first < lanes; first += width) {
        Eigen::Map<Eigen::Array<double, width, 1>> packet(numbers + first);
        packet = function(packet);
    }
    each_lane(lanes, [=](Index i) { values[i] = numbers[i]; });
}

} // namespace

void exp_lanes(double* values, Index lanes) {
    // Eigen's stops falling at about 1e-308, and a large factor would make that a plateau that the model does not have.
    constexpr double underflow = -708;
    LaneScratch is_normal;
    each_lane(lanes, [&](Index i) { is_normal[i] = values[i] < underflow ? 0 : 1; });
    in_packets(values, lanes, [](const auto& packet) { return packet.exp(); });
    each_lane(lanes, [&](Index i) { values[i] *= is_normal[i]; });
}

void log_lanes(double* values, Index lanes) {
    in_packets(values, lanes, [](const auto& packet) { return packet.log(); });
}

} // namespace dcmc::runtime
