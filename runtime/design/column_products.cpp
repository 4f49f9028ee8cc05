#include "runtime/design/column_products.hpp"

#include "runtime/support/block.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/parallel.hpp"

#include <array>
#include <cmath>

namespace dcmc::runtime::linear {
namespace {

namespace simd = Eigen::internal;
using Lanes = simd::packet_traits<double>::type;
constexpr Index lanes_wide = simd::packet_traits<double>::size;

/// Four columns by three of anything keep twelve sums in the sixteen registers.
constexpr Index tile_wide = 4;
constexpr Index tile_deep = 3;
/// So many rows of a result stay in the first cache, while the columns stream past.
constexpr Index stretch_rows = 2048;
/// So many rows of a few columns pay for adding up the lanes of their sums.
constexpr Index chunk_rows = 512;
/// The chunks of so many columns stay in the second cache.
constexpr Index panel_columns = 72;
/// Two cache lines ahead of a tile.
constexpr Index prefetched_rows = 2 * lanes_wide + line_doubles;
/// An echo is summed in so many parts, each of which a thread can take.
constexpr Index echo_parts = 8;
/// Threads are woken for at least so many multiplications.
constexpr Index least_threaded_products = 1'000'000;

int threads_for(Index products, int threads) {
    return products < least_threaded_products ? 1 : threads;
}

Index parts_of(Index count, Index size) {
    return (count + size - 1) / size;
}

Lanes load(const double* from) {
    return simd::ploadu<Lanes>(from);
}

Lanes spread(double value) {
    return simd::pset1<Lanes>(value);
}

/// Without this, the compiler loads the packet again for each of its uses.
void keep_in_register([[maybe_unused]] Lanes& packet) {
#if defined(__x86_64__) && defined(EIGEN_VECTORIZE)
    __asm__("" : "+v"(packet));
#endif
}

/// A tile that overhangs the last column repeats it.
std::array<CentredColumn, tile_wide> tile_at(std::span<const CentredColumn> columns, Index first) {
    std::array<CentredColumn, tile_wide> tile;
    for (Index c = 0; c < tile_wide; ++c) {
        tile[c] = columns[std::min(first + c, std::ssize(columns) - 1)];
    }
    return tile;
}

void combine_once(std::span<const CentredColumn> columns, const double* factors, RowBlock rows, double* values) {
    for (Index first = 0; first < std::ssize(columns); first += tile_wide) {
        const std::array<CentredColumn, tile_wide> x = tile_at(columns, first);
        std::array<double, tile_wide> f{};
        std::copy_n(factors + first, std::min(tile_wide, std::ssize(columns) - first), f.begin());
        each_lane(rows.lanes, [=, from = rows.first](Index lane) {
            const Index i = from + lane;
            values[i] += (f[0] * (x[0].values[i] - x[0].centre) + f[1] * (x[1].values[i] - x[1].centre)) +
                         (f[2] * (x[2].values[i] - x[2].centre) + f[3] * (x[3].values[i] - x[3].centre));
        });
    }
}

/// Two packets of rows in `Forms` forms. Returns the row after the last that it did.
template <Index Forms>
Index combine_tiles(std::span<const CentredColumn> columns, const Matrix& factors, Index form, RowBlock rows,
                    Matrix& values) {
    const double* own = factors.col(form).data();
    const Index stride = factors.rows();
    Index i = rows.first;
    for (; i + 2 * lanes_wide <= rows.first + rows.lanes; i += 2 * lanes_wide) {
        Lanes sums[2 * Forms]; // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 12
        for (Index k = 0; k < 2 * Forms; ++k) {
            sums[k] = load(&values(i + k % 2 * lanes_wide, form + k / 2));
        }
        for (Index c = 0; c < std::ssize(columns); ++c) {
            const Lanes centre = spread(columns[c].centre);
            // The processor follows only a few columns by itself.
            __builtin_prefetch(columns[c].values + std::min(i + prefetched_rows, values.rows() - 1));
            const Lanes upper = simd::psub(load(columns[c].values + i), centre);
            const Lanes lower = simd::psub(load(columns[c].values + i + lanes_wide), centre);
#pragma GCC unroll 12
            for (Index k = 0; k < 2 * Forms; ++k) {
                sums[k] = simd::pmadd(k % 2 == 0 ? upper : lower, spread(own[k / 2 * stride + c]), sums[k]);
            }
        }
#pragma GCC unroll 12
        for (Index k = 0; k < 2 * Forms; ++k) {
            simd::pstoreu(&values(i + k % 2 * lanes_wide, form + k / 2), sums[k]);
        }
    }
    return i;
}

void combine(std::span<const CentredColumn> columns, const Matrix& factors, RowBlock rows, Matrix& values) {
    constexpr std::array tiles{combine_tiles<2>, combine_tiles<3>, combine_tiles<4>, combine_tiles<5>};
    const Index end = rows.first + rows.lanes;
    for (Index form = 0; form < factors.cols();) {
        const Index left = factors.cols() - form;
        const Index taken = parts_of(left, parts_of(left, std::ssize(tiles) + 1));
        const Index done = taken == 1 ? rows.first : tiles[taken - 2](columns, factors, form, rows, values);
        for (const Index last = form + taken; form < last; ++form) {
            if (done < end) {
                combine_once(columns, factors.col(form).data(), {done, end - done}, values.col(form).data());
            }
        }
    }
}

/// sums[a * Deep + b] = x_a . y_b, and with `Gross` the same of their absolute values after them.
template <Index Deep, bool Centred, bool Gross>
auto dot_tile(const std::array<CentredColumn, tile_wide>& x, const std::array<const double*, Deep>& y, RowBlock rows) {
    constexpr Index count = tile_wide * Deep;
    constexpr Index all = Gross ? 2 * count : count;
    Lanes sums[all]; // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 12
    for (Lanes& sum : sums) {
        sum = spread(0);
    }
    Index i = rows.first;
    for (; i + lanes_wide <= rows.first + rows.lanes; i += lanes_wide) {
        Lanes others[Deep]; // NOLINT(modernize-avoid-c-arrays)
#pragma GCC unroll 12
        for (Index b = 0; b < Deep; ++b) {
            others[b] = load(y[b] + i);
            keep_in_register(others[b]);
        }
#pragma GCC unroll 12
        for (Index a = 0; a < tile_wide; ++a) {
            Lanes own = load(x[a].values + i);
            own = Centred ? simd::psub(own, spread(x[a].centre)) : own;
            keep_in_register(own);
#pragma GCC unroll 12
            for (Index b = 0; b < Deep; ++b) {
                if constexpr (Gross) {
                    const Lanes product = simd::pmul(own, others[b]);
                    sums[a * Deep + b] = simd::padd(sums[a * Deep + b], product);
                    sums[count + a * Deep + b] = simd::padd(sums[count + a * Deep + b], simd::pabs(product));
                } else {
                    sums[a * Deep + b] = simd::pmadd(own, others[b], sums[a * Deep + b]);
                }
            }
        }
    }
    std::array<double, all> totals{};
#pragma GCC unroll 12
    for (Index k = 0; k < all; ++k) {
        totals[k] = simd::predux(sums[k]);
    }
    for (; i < rows.first + rows.lanes; ++i) {
        for (Index k = 0; k < all; ++k) {
            const double product = (x[k % count / Deep].values[i] - x[k % count / Deep].centre) * y[k % Deep][i];
            totals[k] += k < count ? product : std::abs(product);
        }
    }
    return totals;
}

/// The columns from `first` against the `Deep` columns of `adjoints` from `form`.
template <Index Deep, bool Centred, bool Gross>
void add_dots(std::span<const CentredColumn> columns, Index first, const Matrix& adjoints, Index form, RowBlock rows,
              Matrix& net, Matrix* gross) {
    std::array<const double*, Deep> y{};
    for (Index b = 0; b < Deep; ++b) {
        y[b] = adjoints.col(form + b).data();
    }
    const auto totals = dot_tile<Deep, Centred, Gross>(tile_at(columns, first), y, rows);
    for (Index k = 0; k < std::min(tile_wide, std::ssize(columns) - first) * Deep; ++k) {
        net(first + k / Deep, form + k % Deep) += totals[k];
        if constexpr (Gross) {
            (*gross)(first + k / Deep, form + k % Deep) += totals[tile_wide * Deep + k];
        }
    }
}

/// A tile's centres take the registers of a third form.
void add_all_dots(std::span<const CentredColumn> columns, Index first, const Matrix& adjoints, RowBlock rows,
                  Matrix& net, Matrix* gross) {
    const bool is_centred = std::ranges::any_of(tile_at(columns, first), [](CentredColumn x) { return x.centre != 0; });
    for (Index form = 0; form < adjoints.cols();) {
        const Index left = adjoints.cols() - form;
        const Index taken = gross != nullptr ? 1 : std::min<Index>(left, is_centred || left == 4 ? 2 : 3);
        constexpr std::array adders{add_dots<1, true, false>, add_dots<2, true, false>, add_dots<3, false, false>};
        (gross != nullptr ? add_dots<1, true, true> : adders[taken - 1])(columns, first, adjoints, form, rows, net,
                                                                         gross);
        form += taken;
    }
}

/// echo += behind * factors, which is in cache, while the tile ahead comes from memory for its dots with `adjoints`.
std::array<double, tile_wide> echo_tile(const std::array<CentredColumn, tile_wide> behind,
                                        const std::array<double, tile_wide> factors,
                                        const std::array<CentredColumn, tile_wide> ahead,
                                        const std::array<CentredColumn, tile_wide> next, const Vector& adjoints,
                                        double* echo) {
    Lanes sums[tile_wide]; // NOLINT(modernize-avoid-c-arrays)
    for (Lanes& sum : sums) {
        sum = spread(0);
    }
    const double* in_rows = adjoints.data();
    const Index rows = adjoints.size();
    Index i = 0;
    for (; i + lanes_wide <= rows; i += lanes_wide) {
        const Lanes other = load(in_rows + i);
        Lanes total = load(echo + i);
#pragma GCC unroll 4
        for (Index c = 0; c < tile_wide; ++c) {
            __builtin_prefetch(next[c].values + i);
            sums[c] = simd::pmadd(simd::psub(load(ahead[c].values + i), spread(ahead[c].centre)), other, sums[c]);
            total = simd::pmadd(simd::psub(load(behind[c].values + i), spread(behind[c].centre)), spread(factors[c]),
                                total);
        }
        simd::pstoreu(echo + i, total);
    }
    std::array<double, tile_wide> dots{};
    for (Index c = 0; c < tile_wide; ++c) {
        dots[c] = simd::predux(sums[c]);
        for (Index row = i; row < rows; ++row) {
            dots[c] += (ahead[c].values[row] - ahead[c].centre) * in_rows[row];
            echo[row] += (behind[c].values[row] - behind[c].centre) * factors[c];
        }
    }
    return dots;
}

/// The rows that a chunk of a Gram matrix takes, with the roots of their weights and the signs.
struct WeightedChunk {
    std::array<Index, chunk_rows> rows{};
    std::array<double, chunk_rows> roots{};
    std::array<double, chunk_rows> signs{};
    Index count = 0;
    bool has_negative = false;

    /// Returns the row after the last that it looked at.
    Index fill(const Eigen::Ref<const Vector>& weights, Index row) {
        for (count = 0; count < chunk_rows && row < weights.size(); ++row) {
            rows[count] = row;
            signs[count] = weights[row];
            count += weights[row] != 0 ? 1 : 0;
        }
        has_negative = lane_sum(count, [&](Index i) { return signs[i] < 0 ? 1.0 : 0.0; }) > 0;
        each_lane(count, [&](Index i) {
            roots[i] = std::sqrt(std::abs(signs[i]));
            signs[i] = std::copysign(1.0, signs[i]);
        });
        return row;
    }

    /// Pads with zeros to whole packets.
    void pack(CentredColumn column, double* packed) const {
        const auto [values, centre] = column;
        if (rows[count - 1] - rows[0] == count - 1) {
            each_lane(count, [&, x = values + rows[0], m = centre](Index i) { packed[i] = roots[i] * (x[i] - m); });
        } else {
            for (Index i = 0; i < count; ++i) {
                packed[i] = roots[i] * (values[rows[i]] - centre);
            }
        }
        std::fill(packed + count, packed + round_up(count, lanes_wide), 0.0);
    }
};

/// gram(a, b - first) += left_a . right_b, for the panel of columns a from `top`, and b >= a.
void add_panel(std::span<const CentredColumn> right, const Matrix& left, Index top, Index first, Index rows,
               Matrix& gram) {
    const Index size = std::ssize(right);
    for (Index b = std::max(first, top); b < size; b += tile_wide) {
        const std::array<CentredColumn, tile_wide> x = tile_at(right, b);
        for (Index a = top; a < std::min({top + panel_columns, b + tile_wide, size}); a += tile_deep) {
            std::array<const double*, tile_deep> y{};
            for (Index k = 0; k < tile_deep; ++k) {
                y[k] = left.col(std::min(a + k, size - 1)).data();
            }
            const auto totals = dot_tile<tile_deep, false, false>(x, y, {0, rows});
#pragma GCC unroll 12
            for (Index k = 0; k < tile_wide * tile_deep; ++k) {
                if (a + k % tile_deep < size && b + k / tile_deep < size) {
                    gram(a + k % tile_deep, b + k / tile_deep - first) += totals[k];
                }
            }
        }
    }
}

} // namespace

void add_combinations(std::span<const CentredColumn> columns, const Matrix& factors, Matrix& values, int threads) {
    const Index rows = values.rows();
    // Several forms read each column again, so their rows of all columns must stay in cache.
    const Index stretch = values.cols() == 1 ? stretch_rows : max_lanes;
    parallel_for(parts_of(rows, stretch), threads_for(rows * factors.size(), threads), [&](Index part, int) {
        combine(columns, factors, {part * stretch, std::min(stretch, rows - part * stretch)}, values);
    });
}

void transposed_products(std::span<const CentredColumn> columns, const Matrix& adjoints, Matrix& net, Matrix* gross,
                         int threads) {
    const Index size = std::ssize(columns);
    const Index forms = adjoints.cols();
    net.setZero(size, forms);
    if (gross != nullptr) {
        gross->setZero(size, forms);
    }
    const Index stretch = forms == 1 ? adjoints.rows() : chunk_rows;
    const Index group = forms == 1 ? tile_wide : panel_columns / 3;
    parallel_for(parts_of(size, group), threads_for(size * adjoints.size(), threads), [&](Index part, int) {
        for (Index row = 0; row < adjoints.rows(); row += stretch) {
            const RowBlock rows{row, std::min(stretch, adjoints.rows() - row)};
            for (Index first = part * group; first < std::min(size, (part + 1) * group); first += tile_wide) {
                add_all_dots(columns, first, adjoints, rows, net, gross);
            }
        }
    });
}

Vector echoed_products(std::span<const CentredColumn> columns, const Vector& adjoints, const Vector& offsets,
                       const Vector& gains, Vector& dots, int threads) {
    const Index size = std::ssize(columns);
    const Index length = round_up(parts_of(size, echo_parts), tile_wide);
    dots.resize(size);
    Matrix echoes = Matrix::Zero(adjoints.size(), parts_of(size, length));
    parallel_for(echoes.cols(), threads_for(size * adjoints.size(), threads), [&](Index part, int) {
        const auto own = columns.first(std::min(size, (part + 1) * length));
        std::array<CentredColumn, tile_wide> behind = tile_at(own, part * length);
        std::array<double, tile_wide> factors{};
        for (Index first = part * length; first < std::ssize(own) + tile_wide; first += tile_wide) {
            const std::array<CentredColumn, tile_wide> ahead = tile_at(own, first);
            const auto found =
                echo_tile(behind, factors, ahead, tile_at(own, first + tile_wide), adjoints, echoes.col(part).data());
            behind = ahead;
            factors = {};
            for (Index c = first; c < std::min(first + tile_wide, std::ssize(own)); ++c) {
                dots[c] = found[c - first];
                factors[c - first] = offsets[c] + gains[c] * dots[c];
            }
        }
    });
    return echoes.rowwise().sum();
}

double weighted_squares(CentredColumn column, const Eigen::Ref<const Vector>& weights) {
    const Eigen::Map<const Eigen::ArrayXd> values(column.values, weights.size());
    return ((values - column.centre).square() * weights.array()).sum();
}

Matrix weighted_gram(std::span<const CentredColumn> columns, Index first, const Eigen::Ref<const Vector>& weights,
                     int threads) {
    const Index size = std::ssize(columns);
    Matrix gram = Matrix::Zero(size, size - first);
    // An odd number of cache lines keeps the columns of a tile out of each other's sets.
    const Index stride = round_up(std::min(chunk_rows, weights.size()), 2 * line_doubles) + line_doubles;
    Matrix left(stride, size);
    Matrix with_signs;
    std::vector<CentredColumn> right(size);
    WeightedChunk chunk;
    for (Index row = chunk.fill(weights, 0); chunk.count > 0; row = chunk.fill(weights, row)) {
        const int used = threads_for(chunk.count * gram.size(), threads);
        with_signs.resize(stride, chunk.has_negative ? size : with_signs.cols());
        parallel_for(parts_of(size, panel_columns), used, [&](Index part, int) {
            for (Index c = part * panel_columns; c < std::min(size, (part + 1) * panel_columns); ++c) {
                double* packed = left.col(c).data();
                chunk.pack(columns[c], packed);
                right[c].values = packed;
                if (chunk.has_negative) {
                    double* own = with_signs.col(c).data();
                    each_lane(round_up(chunk.count, lanes_wide), [&](Index i) { own[i] = chunk.signs[i] * packed[i]; });
                    right[c].values = own;
                }
            }
        });
        parallel_for(parts_of(size, panel_columns), used, [&](Index part, int) {
            add_panel(right, left, part * panel_columns, first, round_up(chunk.count, lanes_wide), gram);
        });
    }
    return gram;
}

} // namespace dcmc::runtime::linear
