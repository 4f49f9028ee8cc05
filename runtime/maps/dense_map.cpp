#include "runtime/maps/dense_map.hpp"

#include "runtime/support/lanes.hpp"

#include <array>
#include <memory>
#include <sys/mman.h>

namespace dcmc::runtime {
namespace {

namespace simd = Eigen::internal;

using Doubles = simd::packet_traits<double>::type;
constexpr Index doubles_size = simd::packet_traits<double>::size;

/// Forms are taken in groups, so that each load of the data serves them all. Four forms by two packets of sums, with
/// their operands, fill the 16 registers of AVX2.
constexpr Index widest_group = 4;

/// A block with this many columns is too large for the cache, and a sparse fit reads little of it.
constexpr Index least_wide_columns = 256;
/// Skipping the zeros of beta pays once no more than one entry in so many is in use.
constexpr Index sparse_ratio = 4;

/// How many of the forms that are left make the next group. The last two groups are made even.
Index group_size(Index left) {
    return left <= widest_group ? left : (std::min(left, 2 * widest_group) + 1) / 2;
}

/// values[f] = block * betas[f] on the rows from `row`. A `Lane` is a packet, or one double.
template <Index Forms, typename Lane, Index Packets>
void multiply_rows(const DenseMap::ConstBlock& block, Index row, Strided<const double> betas, Strided<double> values) {
    Lane sums[Forms * Packets] = {}; // NOLINT(modernize-avoid-c-arrays)
    const double* x = block.data() + row;
    for (Index c = 0; c < block.cols(); ++c, x += block.outerStride()) {
        // The same place in the next block, which the processor would not foresee.
        __builtin_prefetch(x + block.outerStride() * block.cols(), 0, 2);
#pragma GCC unroll 8
        for (Index k = 0; k < Forms * Packets; ++k) {
            sums[k] = simd::pmadd(simd::ploadu<Lane>(x + k % Packets * doubles_size),
                                  simd::pset1<Lane>(betas[k / Packets][c]), sums[k]);
        }
    }
#pragma GCC unroll 8
    for (Index k = 0; k < Forms * Packets; ++k) {
        simd::pstoreu(values[k / Packets] + row + k % Packets * doubles_size, sums[k]);
    }
}

template <Index Forms>
void multiply_group(const DenseMap::ConstBlock& block, Strided<const double> betas, Strided<double> values) {
    Index row = 0;
    for (; row + 2 * doubles_size <= block.rows(); row += 2 * doubles_size) {
        multiply_rows<Forms, Doubles, 2>(block, row, betas, values);
    }
    for (; row < block.rows(); ++row) {
        multiply_rows<Forms, double, 1>(block, row, betas, values);
    }
}

/// gradients[f] += block^T adjoints[f], on `Columns` columns from `column`.
template <Index Forms, Index Columns>
void project_columns(const DenseMap::ConstBlock& block, Index column, Strided<const double> adjoints,
                     Strided<double> gradients) {
    Doubles sums[Forms * Columns] = {}; // NOLINT(modernize-avoid-c-arrays)
    const Index stride = block.outerStride();
    const double* x = block.data() + column * stride;
    const Index whole = block.rows() / doubles_size * doubles_size;
    for (Index row = 0; row < whole; row += doubles_size) {
#pragma GCC unroll 8
        for (Index k = 0; k < Forms * Columns; ++k) {
            sums[k] = simd::pmadd(simd::ploadu<Doubles>(x + k % Columns * stride + row),
                                  simd::ploadu<Doubles>(adjoints[k / Columns] + row), sums[k]);
        }
    }
#pragma GCC unroll 8
    for (Index k = 0; k < Forms * Columns; ++k) {
        double total = simd::predux(sums[k]);
        for (Index row = whole; row < block.rows(); ++row) {
            total += x[k % Columns * stride + row] * adjoints[k / Columns][row];
        }
        gradients[k / Columns][column + k % Columns] += total;
    }
}

template <Index Forms>
void project_group(const DenseMap::ConstBlock& block, Strided<const double> adjoints, Strided<double> gradients) {
    for (Index column = 0; column + 1 < block.cols(); column += 2) {
        project_columns<Forms, 2>(block, column, adjoints, gradients);
    }
    if (block.cols() % 2 == 1) {
        project_columns<Forms, 1>(block, block.cols() - 1, adjoints, gradients);
    }
}

void multiply_one(const DenseMap::ConstBlock& block, Strided<const double> betas, Strided<double> values) {
    const Eigen::Map<const Vector> beta(betas[0], block.cols());
    Eigen::Map<Vector> result(values[0], block.rows());
    if (block.cols() < least_wide_columns || sparse_ratio * (beta.array() != 0).count() > block.cols()) {
        result.noalias() = block * beta;
        return;
    }
    result.setZero();
    for (Index c = 0; c < block.cols(); ++c) {
        if (beta[c] != 0) {
            result += beta[c] * block.col(c);
        }
    }
}

void project_one(const DenseMap::ConstBlock& block, Strided<const double> adjoints, Strided<double> gradients) {
    Eigen::Map<Vector>(gradients[0], block.cols()).noalias() +=
        block.transpose() * Eigen::Map<const Vector>(adjoints[0], block.rows());
}

/// Filling a large array page by page costs more than reading it several times. The advice may be ignored.
void prefer_huge_pages([[maybe_unused]] Vector& values) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t page = std::size_t{1} << 21U; // The huge pages of x86-64.
    void* start = values.data();
    std::size_t bytes = values.size() * sizeof(double);
    if (std::align(page, page, start, bytes) != nullptr) {
        madvise(start, bytes / page * page, MADV_HUGEPAGE);
    }
#endif
}

} // namespace

DenseMap::DenseMap(Index rows, Index columns)
    : rows_(rows), columns_(columns), stride_(std::min(max_lanes, round_up(rows, line_doubles))),
      values_(block_count(rows) * stride_ * columns) {
    prefer_huge_pages(values_);
}

DenseMap::ConstBlock DenseMap::block(Index first) const {
    return {values_.data() + first * columns_, std::min(max_lanes, rows_ - first), columns_,
            Eigen::OuterStride<>(stride_)};
}

DenseMap::Block DenseMap::block(Index first) {
    return {values_.data() + first * columns_, std::min(max_lanes, rows_ - first), columns_,
            Eigen::OuterStride<>(stride_)};
}

void DenseMap::apply(RowBlock rows, Index count, Strided<const double> betas, Strided<double> values) const {
    constexpr std::array kernels{multiply_one, multiply_group<2>, multiply_group<3>, multiply_group<widest_group>};
    for (Index f = 0; f < count;) {
        const Index size = columns_ < least_wide_columns ? group_size(count - f) : 1;
        kernels[size - 1](block(rows.first), betas.from(f), values.from(f));
        f += size;
    }
}

void DenseMap::add_transposed(RowBlock rows, Index count, Strided<const double> adjoints,
                              Strided<double> gradients) const {
    constexpr std::array kernels{project_one, project_group<2>, project_group<3>, project_group<widest_group>};
    for (Index f = 0; f < count;) {
        const Index size = group_size(count - f);
        kernels[size - 1](block(rows.first), adjoints.from(f), gradients.from(f));
        f += size;
    }
}

void DenseMap::apply_absolute(RowBlock rows, const double* beta, double* values) const {
    const ConstBlock part = block(rows.first);
    fill_lanes(values, rows.lanes, 0.0);
    for (Index c = 0; c < columns_; ++c) {
        if (const double factor = beta[c]; factor != 0) {
            each_lane(rows.lanes, [=, x = part.col(c).data()](Index i) { values[i] += factor * std::abs(x[i]); });
        }
    }
}

void DenseMap::add_absolute_transposed(RowBlock rows, const double* factors, double* totals) const {
    const ConstBlock part = block(rows.first);
    const Eigen::Map<const Vector> in_rows(factors, rows.lanes);
    for (Index c = 0; c < columns_; ++c) {
        totals[c] += part.col(c).cwiseAbs().dot(in_rows);
    }
}

void DenseMap::add_squared_transposed(RowBlock rows, const double* factors, double* totals) const {
    const ConstBlock part = block(rows.first);
    const Eigen::Map<const Vector> in_rows(factors, rows.lanes);
    for (Index c = 0; c < columns_; ++c) {
        totals[c] += part.col(c).cwiseAbs2().dot(in_rows);
    }
}

void DenseMap::select_row(Index row, std::vector<SparseEntry>& entries) const {
    const Index lane = row % max_lanes;
    const ConstBlock rows = block(row - lane);
    entries.resize(columns_);
    for (Index c = 0; c < columns_; ++c) {
        entries[c] = {c, rows(lane, c)};
    }
}

} // namespace dcmc::runtime
