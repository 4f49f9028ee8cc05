#include "runtime/composite/affine_pieces.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/circuit/degree.hpp"

namespace dcmc::runtime::linear {
namespace {

/// A row stores its pieces times its forms, and a step costs the square of its pieces.
constexpr double most_affine_pieces = 64;
constexpr double most_piece_entries = 2000;

bool is_maximum(const Gate& gate) {
    return gate.kink() != nullptr && gate.kink()->is_largest_argument();
}

/// For each gate, how many affine pieces it is the maximum of, or infinity.
std::vector<double> piece_counts(const Circuit& circuit) {
    std::vector<double> counts;
    for (const Gate& gate : circuit) {
        double count = gate.op != Op::Atom ? 1 : is_maximum(gate) ? 0 : infinity;
        for (const auto& [scale, first, second] : gate.summands) {
            count *= counts[first] * (second == none ? 1 : circuit[second].varies() ? infinity : counts[second]);
        }
        std::ranges::for_each(gate.arguments, [&](int argument) { count += counts[argument]; });
        counts.push_back(count);
    }
    return counts;
}

bool is_square(const Gate& gate) {
    return gate.atom == &atoms::power() && gate.constant == 2;
}

/// Whether the gate is huber of an affine u, or huber or the square of max(u, 0).
bool is_softened_maximum(const Circuit& circuit, const std::vector<double>& counts, const Gate& gate) {
    if ((gate.atom != &atoms::huber() && !is_square(gate)) || !gate.varies() || gate.domain.high < infinity) {
        return false;
    }
    const int inner = gate.arguments[0];
    return relu_behind(circuit, inner) == none
               ? !is_square(gate) && counts[inner] == 1 && gate.domain.is_whole_line()
               : counts[inner] == 2 && circuit[inner].range.low >= 0 && gate.domain.low <= 0;
}

/// With a slope y = p_1 - p_2 or y = p_1, huber is the largest y u - y^2 / 2. With y = M p_1, the square is the largest
/// y u - y^2 / 4, up to u = M / 2.
AffineMaximum softened_maximum(const Circuit& circuit, const Gate& gate, Vector weights, Matrix argument,
                               double ceiling) {
    Matrix other = Matrix::Zero(argument.rows(), argument.cols());
    Matrix softness = Matrix::Zero(argument.rows(), 2);
    if (is_square(gate)) {
        const Vector reach = (weights.array() > 0).select(2 * (ceiling / weights.array()).sqrt(), 1);
        argument = reach.asDiagonal() * argument;
        softness.col(0) = reach.cwiseAbs2() / 2;
    } else if (relu_behind(circuit, gate.arguments[0]) != none) {
        softness.col(0).setOnes();
    } else {
        other = -argument;
        argument.rightCols(1).array() += 0.5;
        other.rightCols(1).array() += 0.5;
        softness.setConstant(2);
    }
    return {std::move(weights), {std::move(argument), std::move(other)}, std::move(softness)};
}

class PieceBuilder {
public:
    PieceBuilder(const Circuit& circuit, std::span<const double* const> columns, Index rows, Index forms)
        : circuit_(circuit), columns_(columns), rows_(rows), forms_(forms) {}

    /// The values of a gate that does not vary.
    [[nodiscard]] Vector known(int id) const { // NOLINT(misc-no-recursion)
        const Gate& gate = circuit_[id];
        if (gate.op == Op::Column) {
            return Eigen::Map<const Vector>(columns_[gate.input], rows_);
        }
        Vector total = Vector::Constant(rows_, gate.constant);
        for (const Summand& summand : gate.summands) {
            total += factor(summand).cwiseProduct(known(summand.first));
        }
        return total;
    }

    [[nodiscard]] Vector factor(const Summand& summand) const { // NOLINT(misc-no-recursion)
        return summand.second == none ? Vector::Constant(rows_, summand.scale)
                                      : Vector(summand.scale * known(summand.second));
    }

    [[nodiscard]] std::vector<Matrix> pieces(int id) const { // NOLINT(misc-no-recursion)
        const Gate& gate = circuit_[id];
        std::vector<Matrix> all;
        for (const int argument : gate.arguments) {
            std::ranges::move(pieces(argument), std::back_inserter(all));
        }
        if (gate.op == Op::Atom) {
            return all;
        }
        Matrix& own = all.emplace_back(Matrix::Zero(rows_, forms_ + 1));
        if (gate.op == Op::Form) {
            own.col(gate.input).setOnes();
        } else if (!gate.varies()) {
            own.col(forms_) = known(id);
        } else {
            own.col(forms_).setConstant(gate.constant);
            for (const Summand& summand : gate.summands) {
                all = sums_of(all, factor(summand), pieces(summand.first));
            }
        }
        return all;
    }

private:
    static std::vector<Matrix> sums_of(const std::vector<Matrix>& left, const Vector& factor,
                                       const std::vector<Matrix>& right) {
        std::vector<Matrix> sums;
        for (const Matrix& u : left) {
            for (const Matrix& v : right) {
                sums.emplace_back(u + factor.asDiagonal() * v);
            }
        }
        return sums;
    }

    const Circuit& circuit_;
    std::span<const double* const> columns_;
    Index rows_;
    Index forms_;
};

} // namespace

std::optional<std::vector<int>> outer_maxima(const Circuit& circuit, Index forms) {
    const std::vector<double> counts = piece_counts(circuit);
    std::vector<bool> is_outer(circuit.size());
    std::vector<bool> is_buried(circuit.size());
    is_outer.back() = true;
    std::vector<int> maxima;
    for (int id = static_cast<int>(circuit.size()) - 1; id >= 0; --id) {
        const Gate& gate = circuit[id];
        if (is_outer[id] && !is_buried[id] && is_softened_maximum(circuit, counts, gate)) {
            maxima.push_back(id);
            continue;
        }
        if (gate.kink() != nullptr) {
            if (is_buried[id] ||
                counts[id] > std::min(most_affine_pieces, most_piece_entries / static_cast<double>(forms))) {
                return std::nullopt;
            }
            maxima.insert(maxima.end(), is_outer[id] ? 1 : 0, id);
            continue;
        }
        for (const auto& [scale, first, second] : gate.summands) {
            const bool is_linear = second == none || (!circuit[second].varies() && counts[second] == 1);
            is_outer[first] = is_outer[first] || (is_outer[id] && is_linear);
            is_buried[first] = is_buried[first] || is_buried[id] || !is_linear;
        }
        std::ranges::for_each(gate.arguments, [&](int argument) { is_buried[argument] = true; });
    }
    return maxima;
}

std::vector<AffineMaximum> affine_maxima(const Circuit& circuit, std::span<const double* const> columns,
                                         std::span<const double> row_weights, Index forms, double ceiling) {
    const Index rows = std::ssize(row_weights);
    const PieceBuilder builder(circuit, columns, rows, forms);
    const std::vector<int> outer = outer_maxima(circuit, forms).value_or(std::vector<int>());
    std::vector<Vector> weights(circuit.size());
    weights.back() = Eigen::Map<const Vector>(row_weights.data(), rows);
    std::vector<AffineMaximum> maxima;
    for (int id = static_cast<int>(circuit.size()) - 1; id >= 0; --id) {
        const Vector own = std::move(weights[id]);
        if (own.size() > 0 && circuit[id].kink() != nullptr) {
            maxima.push_back({own, builder.pieces(id)});
        } else if (own.size() > 0 && std::ranges::count(outer, id) > 0) {
            const Matrix argument = builder.pieces(circuit[id].arguments[0])[0];
            maxima.push_back(softened_maximum(circuit, circuit[id], own, argument, ceiling));
        }
        for (const Summand& summand : circuit[id].summands) {
            if (Vector& inner = weights[summand.first]; own.size() > 0 && !circuit[summand.first].is_affine()) {
                inner = own.cwiseProduct(builder.factor(summand)) + (inner.size() > 0 ? inner : Vector::Zero(rows));
            }
        }
    }
    return maxima;
}

} // namespace dcmc::runtime::linear
