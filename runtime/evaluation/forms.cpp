#include "runtime/evaluation/forms.hpp"

#include <array>

namespace dcmc::runtime {
namespace {

namespace simd = Eigen::internal;

using Doubles = simd::packet_traits<double>::type;
constexpr Index doubles_size = simd::packet_traits<double>::size;
constexpr int widest_group = 4;

/// Forms on one design are taken together, so that each load of the data serves them all.
template <typename Pointer> using Group = std::array<Pointer, widest_group>;

/// How many forms from `f` make the next group.
int group_size(const ScaledTerm& stage, int f) {
    int count = 1;
    while (count < 2 * widest_group && f + count < std::ssize(stage.forms) &&
           stage.forms[f + count].design == stage.forms[f].design) {
        ++count;
    }
    return count <= widest_group ? count : (count + 1) / 2;
}

/// values[f] = block * betas[f] on the rows from `row`. A `Lane` is a packet, or one double.
template <Index Forms, typename Lane, Index Packets>
void multiply_rows(const Design::ConstBlock& block, Index row, const Group<const double*>& betas,
                   const Group<double*>& values) {
    Lane sums[Forms * Packets] = {}; // NOLINT(modernize-avoid-c-arrays)
    const double* x = block.data() + row;
    for (Index c = 0; c < block.cols(); ++c, x += block.outerStride()) {
        __builtin_prefetch(x + block.outerStride() * block.cols(), 0,
                           2); // The processor would not foresee the next block.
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
void multiply_group(const Design::ConstBlock& block, Group<const double*> betas, Group<double*> values) {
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
void project_columns(const Design::ConstBlock& block, Index column, const Group<const double*>& adjoints,
                     const Group<double*>& gradients) {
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
void project_group(const Design::ConstBlock& block, Group<const double*> adjoints, Group<double*> gradients) {
    for (Index column = 0; column + 1 < block.cols(); column += 2) {
        project_columns<Forms, 2>(block, column, adjoints, gradients);
    }
    if (block.cols() % 2 == 1) {
        project_columns<Forms, 1>(block, block.cols() - 1, adjoints, gradients);
    }
}

/// A wide design is too large for the cache, and a sparse fit reads little of it.
void multiply_one(const Design::ConstBlock& block, Group<const double*> betas, Group<double*> values) {
    const Eigen::Map<const Vector> beta(betas[0], block.cols());
    Eigen::Map<Vector> result(values[0], block.rows());
    if (block.cols() < 256 || 4 * (beta.array() != 0).count() > block.cols()) {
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

void project_one(const Design::ConstBlock& block, Group<const double*> adjoints, Group<double*> gradients) {
    Eigen::Map<Vector>(gradients[0], block.cols()).noalias() +=
        block.transpose() * Eigen::Map<const Vector>(adjoints[0], block.rows());
}

} // namespace

void load_forms(const ScaledTerm& stage, const Vector& beta, Index first, Index lanes, BlockInterpreter& interpreter) {
    constexpr std::array kernels{multiply_one, multiply_group<2>, multiply_group<3>, multiply_group<4>};
    for (int f = 0, count = 1; f < std::ssize(stage.forms); f += std::exchange(count, 1)) {
        const auto [design, offset] = stage.forms[f];
        if (design == none) {
            Eigen::Map<Vector>(interpreter.forms()[f], lanes) = beta.segment(offset + first, lanes);
        } else if (stage.designs[design].is_constant()) {
            Eigen::Map<Vector>(interpreter.forms()[f], lanes).setConstant(beta[offset]);
        } else {
            count = stage.designs[design].columns() < 256 ? group_size(stage, f) : 1;
            Group<const double*> betas{};
            Group<double*> values{};
            for (int k = 0; k < count; ++k) {
                betas[k] = beta.data() + stage.forms[f + k].offset;
                values[k] = interpreter.forms()[f + k];
            }
            kernels[count - 1](stage.designs[design].block(first), betas, values);
        }
    }
}

void add_form_gradients(const ScaledTerm& stage, const BlockInterpreter& interpreter, Index first, Vector& gradient) {
    constexpr std::array kernels{project_one, project_group<2>, project_group<3>, project_group<4>};
    const auto adjoint_of = [&](int f) { return interpreter.adjoint(interpreter.plan().form_gate[f]); };
    for (int f = 0, count = 1; f < std::ssize(stage.forms); f += std::exchange(count, 1)) {
        const auto [design, offset] = stage.forms[f];
        const Eigen::Map<const Vector> adjoint(adjoint_of(f), interpreter.lanes());
        if (design == none) {
            gradient.segment(offset + first, interpreter.lanes()) = adjoint;
        } else if (stage.designs[design].is_constant()) {
            gradient[offset] += adjoint.sum();
        } else {
            count = group_size(stage, f);
            Group<const double*> adjoints{};
            Group<double*> gradients{};
            for (int k = 0; k < count; ++k) {
                adjoints[k] = adjoint_of(f + k);
                gradients[k] = gradient.data() + stage.forms[f + k].offset;
            }
            kernels[count - 1](stage.designs[design].block(first), adjoints, gradients);
        }
    }
}

} // namespace dcmc::runtime
