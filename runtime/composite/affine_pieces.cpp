#include "runtime/composite/affine_pieces.hpp"

#include "runtime/atoms/kink.hpp"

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

std::vector<AffineMaximum> affine_maxima(const Circuit& circuit, std::span<const double* const> columns, Index rows,
                                         Index forms) {
    const PieceBuilder builder(circuit, columns, rows, forms);
    std::vector<Vector> weights(circuit.size());
    weights.back().setOnes(rows);
    std::vector<AffineMaximum> maxima;
    for (int id = static_cast<int>(circuit.size()) - 1; id >= 0; --id) {
        const Vector own = std::move(weights[id]);
        if (own.size() > 0 && circuit[id].kink() != nullptr) {
            maxima.push_back({own, builder.pieces(id)});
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
