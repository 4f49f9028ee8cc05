#include "runtime/layers/products.hpp"

#include <Eigen/Core>
#include <array>

namespace dcmc::runtime {
namespace {

namespace packets = Eigen::internal;

template <typename Number> using Register = typename packets::packet_traits<Number>::type;
template <typename Number> constexpr Index register_size = packets::packet_traits<Number>::size;

/// Twelve sums, three factors and one operand fill sixteen registers.
constexpr Index tile_height = 3;
constexpr Index tile_width = 4;

/// `Height` results from number `top`, in `tile_width` registers of lanes from `lane`.
template <typename Number, Index Height>
void multiply_tile(Weights<Number> weights, Slots<const Number> from, Slots<Number> to, Index top, Index lane,
                   bool adds) {
    constexpr Index size = register_size<Number>;
    Register<Number> sums[Height * tile_width]; // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 12
    for (Index s = 0; s < Height * tile_width; ++s) {
        sums[s] = adds ? packets::ploadu<Register<Number>>(to[top + s / tile_width] + lane + s % tile_width * size)
                       : packets::pset1<Register<Number>>(0);
    }
    const Number* weight = weights.first + top * weights.row_step;
    for (const int place : from.places) {
        const Number* operand = from.first + place * slot_stride<Number> + lane;
        Register<Number> factors[Height]; // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 3
        for (Index i = 0; i < Height; ++i) {
            factors[i] = packets::pset1<Register<Number>>(weight[i * weights.row_step]);
        }
#pragma GCC unroll 4
        for (Index r = 0; r < tile_width; ++r) {
            const auto part = packets::ploadu<Register<Number>>(operand + r * size);
#pragma GCC unroll 3
            for (Index i = 0; i < Height; ++i) {
                sums[i * tile_width + r] = packets::pmadd(part, factors[i], sums[i * tile_width + r]);
            }
        }
        weight += weights.column_step;
    }
#pragma GCC unroll 12
    for (Index s = 0; s < Height * tile_width; ++s) {
        packets::pstoreu(to[top + s / tile_width] + lane + s % tile_width * size, sums[s]);
    }
}

/// The totals of `Height` left slots from `top` with `Width` right ones from `side`.
template <typename Number, Index Height, Index Width>
void add_product_tile(Slots<const Number> left, Slots<const Number> right, Index top, Index side, Index lanes,
                      Number* corner, Index row_step) {
    Register<Number> sums[Height * Width]; // NOLINT(modernize-avoid-c-arrays)
    std::array<const Number*, Height> lefts{};
    std::array<const Number*, Width> rights{};
#pragma GCC unroll 12
    for (Index s = 0; s < Height * Width; ++s) {
        sums[s] = packets::pset1<Register<Number>>(0);
        lefts[s / Width] = left[top + s / Width];
        rights[s % Width] = right[side + s % Width];
    }
    for (Index lane = 0; lane < lanes; lane += register_size<Number>) {
        Register<Number> factors[Height]; // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 3
        for (Index i = 0; i < Height; ++i) {
            factors[i] = packets::ploadu<Register<Number>>(lefts[i] + lane);
        }
#pragma GCC unroll 4
        for (Index k = 0; k < Width; ++k) {
            const auto part = packets::ploadu<Register<Number>>(rights[k] + lane);
#pragma GCC unroll 3
            for (Index i = 0; i < Height; ++i) {
                sums[i * Width + k] = packets::pmadd(part, factors[i], sums[i * Width + k]);
            }
        }
    }
#pragma GCC unroll 12
    for (Index s = 0; s < Height * Width; ++s) {
        corner[s / Width * row_step + s % Width] += packets::predux(sums[s]);
    }
}

template <typename Number, Index Height>
void add_product_strip(Slots<const Number> left, Slots<const Number> right, Index top, Index lanes, Number* totals,
                       Index row_step) {
    Number* row = totals + top * row_step;
    Index side = 0;
    for (; side + tile_width <= right.size(); side += tile_width) {
        add_product_tile<Number, Height, tile_width>(left, right, top, side, lanes, row + side, row_step);
    }
    for (; side < right.size(); ++side) {
        add_product_tile<Number, Height, 1>(left, right, top, side, lanes, row + side, row_step);
    }
}

} // namespace

template <typename Number> Index lane_multiple() {
    return tile_width * register_size<Number>;
}

template <typename Number>
void multiply_slots(Weights<Number> weights, Slots<const Number> from, Slots<Number> to, Index lanes, bool adds) {
    for (Index lane = 0; lane < lanes; lane += lane_multiple<Number>()) {
        Index top = 0;
        for (; top + tile_height <= to.size(); top += tile_height) {
            multiply_tile<Number, tile_height>(weights, from, to, top, lane, adds);
        }
        if (to.size() - top == 2) {
            multiply_tile<Number, 2>(weights, from, to, top, lane, adds);
        } else if (to.size() - top == 1) {
            multiply_tile<Number, 1>(weights, from, to, top, lane, adds);
        }
    }
}

template <typename Number>
void add_slot_products(Slots<const Number> left, Slots<const Number> right, Index lanes, Number* totals,
                       Index row_step) {
    Index top = 0;
    for (; top + tile_height <= left.size(); top += tile_height) {
        add_product_strip<Number, tile_height>(left, right, top, lanes, totals, row_step);
    }
    if (left.size() - top == 2) {
        add_product_strip<Number, 2>(left, right, top, lanes, totals, row_step);
    } else if (left.size() - top == 1) {
        add_product_strip<Number, 1>(left, right, top, lanes, totals, row_step);
    }
}

template <typename Number> void add_slot_moments(Slots<const Number> slots, Index lanes, Number* totals) {
    constexpr Index band = tile_height * tile_width;
    for (Index top = 0; top < slots.size(); top += band) {
        const Index bottom = std::min(top + band, slots.size());
        add_slot_products<Number>({slots.first, slots.places.subspan(top, bottom - top)},
                                  {slots.first, slots.places.first(bottom)}, lanes, totals + top * slots.size(),
                                  slots.size());
    }
}

template void add_slot_moments(Slots<const float>, Index, float*);
template void add_slot_moments(Slots<const double>, Index, double*);
template Index lane_multiple<float>();
template Index lane_multiple<double>();
template void multiply_slots(Weights<float>, Slots<const float>, Slots<float>, Index, bool);
template void multiply_slots(Weights<double>, Slots<const double>, Slots<double>, Index, bool);
template void add_slot_products(Slots<const float>, Slots<const float>, Index, float*, Index);
template void add_slot_products(Slots<const double>, Slots<const double>, Index, double*, Index);

} // namespace dcmc::runtime
