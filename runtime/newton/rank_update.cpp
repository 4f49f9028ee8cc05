#include "runtime/newton/rank_update.hpp"

#include "runtime/support/invariant.hpp"

#include <Eigen/Core>
#include <algorithm>

namespace dcmc::runtime {
namespace {

namespace simd = Eigen::internal;

template <typename Number> using Packet = typename simd::packet_traits<Number>::type;
template <typename Number> constexpr Index packet_size = simd::packet_traits<Number>::size;

/// A tile of three packets by this many columns fills the registers.
constexpr Index tile_columns = EIGEN_MAX_ALIGN_BYTES >= 64 ? 8 : 4;

/// The tile of the product whose corner is (top, left).
template <typename Number, Index Packets>
void add_tile(const Number* rows, Index count, Index stride, Index top, Index left, Number* product) {
    constexpr Index size = packet_size<Number>;
    Number* corner = product + left * stride + top;
    Packet<Number> sums[tile_columns * Packets]; // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 24
    for (Index k = 0; k < tile_columns * Packets; ++k) {
        sums[k] = simd::ploadu<Packet<Number>>(corner + k / Packets * stride + k % Packets * size);
    }
    for (const Number* row = rows; row < rows + count * stride; row += stride) {
#pragma GCC unroll 24
        for (Index k = 0; k < tile_columns * Packets; ++k) {
            sums[k] = simd::pmadd(simd::ploadu<Packet<Number>>(row + top + k % Packets * size),
                                  simd::pset1<Packet<Number>>(row[left + k / Packets]), sums[k]);
        }
    }
#pragma GCC unroll 24
    for (Index k = 0; k < tile_columns * Packets; ++k) {
        simd::pstoreu(corner + k / Packets * stride + k % Packets * size, sums[k]);
    }
}

} // namespace

template <typename Number>
void rank_update(const Number* rows, Index count, Index width, Index stride, Number* product) {
    DCMC_INVARIANT(width <= stride && stride % line_numbers<Number> == 0);
    constexpr Index size = packet_size<Number>;
    for (Index left = 0; left < width; left += tile_columns) {
        Index top = left / size * size;
        for (Index packets = (width - top + size - 1) / size; packets > 0;) {
            // Four packets go as two and two, for a tile of one packet is slow.
            const Index taken = packets == 4 ? 2 : std::min<Index>(packets, 3);
            const auto add = taken == 3 ? add_tile<Number, 3> : add_tile<Number, 2>;
            (taken == 1 ? add_tile<Number, 1> : add)(rows, count, stride, top, left, product);
            top += taken * size;
            packets -= taken;
        }
    }
}

template void rank_update(const float*, Index, Index, Index, float*);
template void rank_update(const double*, Index, Index, Index, double*);

} // namespace dcmc::runtime
