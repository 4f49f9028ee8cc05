#include "runtime/lanes.hpp"

#include <Eigen/Core>

namespace dcmc::runtime {
namespace {

/// Works in whole packets, so that a result never depends on its lane or on the address.
template <typename Function> void in_packets(double* values, Index lanes, Function function) {
    using Packet = Eigen::Array<double, 8, 1>;
    constexpr Index width = Packet::SizeAtCompileTime;
    Index first = 0;
    for (; first + width <= lanes; first += width) {
        Eigen::Map<Packet> packet(values + first);
        packet = function(Packet(packet));
    }
    if (first < lanes) {
        Packet tail = Packet::Ones();
        std::copy(values + first, values + lanes, tail.data());
        tail = function(tail);
        std::copy_n(tail.data(), lanes - first, values + first);
    }
}

} // namespace

void exp_lanes(double* values, Index lanes) {
    in_packets(values, lanes, [](const auto& packet) { return packet.exp().eval(); });
}

void log_lanes(double* values, Index lanes) {
    in_packets(values, lanes, [](const auto& packet) { return packet.log().eval(); });
}

} // namespace dcmc::runtime
