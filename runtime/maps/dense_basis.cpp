// The basis of the data's own columns. Standardizing gives each a weighted root mean square of 1, and centres it if
// the column of ones is there to take the mean.

#include "runtime/maps/basis.hpp"
#include "runtime/maps/dense_map.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/moments.hpp"

#include <algorithm>
#include <array>

namespace dcmc::runtime {
namespace {

/// The map of forms that read no data. It stores nothing.
class OnesMap final : public LinearMap {
    [[nodiscard]] Index columns() const override { return 1; }
    [[nodiscard]] bool is_ones() const override { return true; }

    void apply(RowBlock block, Index count, Strided<const double> betas, Strided<double> values) const override {
        for (Index f = 0; f < count; ++f) {
            fill_lanes(values[f], block.lanes, *betas[f]);
        }
    }

    void add_transposed(RowBlock block, Index count, Strided<const double> adjoints,
                        Strided<double> gradients) const override {
        for (Index f = 0; f < count; ++f) {
            *gradients[f] += Eigen::Map<const Vector>(adjoints[f], block.lanes).sum();
        }
    }

    void apply_absolute(RowBlock block, const double* beta, double* values) const override {
        apply(block, 1, {beta}, {values});
    }

    void add_absolute_transposed(RowBlock block, const double* factors, double* totals) const override {
        add_transposed(block, 1, {factors}, {totals});
    }

    void select_row(Index /*row*/, std::vector<SparseEntry>& entries) const override { entries = {{0, 1}}; }
};

/// A constant column has no deviation, so it keeps its size as its scale. An outlier would drag the mean far from the
/// other rows, and cost them their digits.
ColumnScaling scaling_of(const std::vector<double>& values, const std::vector<double>& weights, bool centred) {
    const Moments moments = moments_of(values, weights);
    const Moments resistant = resistant_moments(values, moments);
    const double scale = centred && moments.deviation > 0 ? moments.deviation : moments.size();
    return {.centre = centred ? resistant.mean : 0,
            .scale = scale > 0 ? scale : 1,
            .inflation = resistant.deviation == moments.deviation ? 1 : moments.deviation / resistant.deviation};
}

/// A core draws more from memory when it reads several arrays side by side.
constexpr std::size_t columns_at_once = 8;

struct ScaledColumn {
    double factor = 0;
    const double* numbers = nullptr;
};

/// Adds them one after the other, so that how they are grouped changes no bit.
template <std::size_t Count> void add_columns(std::array<ScaledColumn, Count> columns, Index lanes, double* values) {
    each_lane(lanes, [&](Index i) {
        double value = values[i];
#pragma GCC unroll 8
        for (const ScaledColumn& column : columns) {
            value += column.factor * column.numbers[i];
        }
        values[i] = value;
    });
}

class DenseBasis final : public Basis {
public:
    explicit DenseBasis(std::vector<Column> columns) : columns_(std::move(columns)) {}

private:
    [[nodiscard]] Index columns() const override { return std::ssize(columns_); }
    [[nodiscard]] std::span<const Column> dense_columns() const override { return columns_; }
    [[nodiscard]] bool is_zero_in(Index, std::span<const int>) const override { return false; }

    void apply(const Form& form, std::span<const double> theta, RowBlock block, double* values) const override {
        fill_lanes(values, block.lanes, 0.0);
        std::array<ScaledColumn, columns_at_once> waiting;
        std::size_t count = 0;
        for (const FormEntry& entry : form) {
            const double factor = entry.coefficient * theta[entry.parameter];
            if (entry.column == none) {
                each_lane(block.lanes, [=](Index i) { values[i] += factor; });
            } else if (factor != 0) {
                waiting[count++] = {factor, columns_[entry.column]->data() + block.first};
            }
            if (count == columns_at_once) {
                add_columns(waiting, block.lanes, values);
                count = 0;
            }
        }
        for (const ScaledColumn& column : std::span(waiting).first(count)) {
            add_columns(std::array{column}, block.lanes, values);
        }
    }

    void apply_absolute(const Form& form, std::span<const double> sizes, RowBlock block,
                        double* values) const override {
        fill_lanes(values, block.lanes, 0.0);
        for (const FormEntry& entry : form) {
            const double factor = std::abs(entry.coefficient * sizes[entry.parameter]);
            if (entry.column == none) {
                each_lane(block.lanes, [=](Index i) { values[i] += factor; });
            } else if (factor != 0) {
                const double* column = columns_[entry.column]->data() + block.first;
                each_lane(block.lanes, [=](Index i) { values[i] += factor * std::abs(column[i]); });
            }
        }
    }

    void add_slopes(const Form& form, RowBlock block, const double* adjoints, std::span<Slope> slopes) const override {
        const Eigen::Map<const Eigen::ArrayXd> in_rows(adjoints, block.lanes);
        for (const FormEntry& entry : form) {
            const auto add = [&](const auto& terms) {
                slopes[entry.parameter].net += entry.coefficient * terms.sum();
                slopes[entry.parameter].gross += std::abs(entry.coefficient) * terms.abs().sum();
            };
            if (entry.column == none) {
                add(in_rows);
            } else {
                add(in_rows *
                    Eigen::Map<const Eigen::ArrayXd>(columns_[entry.column]->data() + block.first, block.lanes));
            }
        }
    }

    [[nodiscard]] std::shared_ptr<const Basis> select_rows(std::span<const Index> rows) const override {
        std::vector<Column> selected(columns_.size());
        std::ranges::transform(columns_, selected.begin(),
                               [&](const Column& column) { return runtime::select_rows(column, rows); });
        return dense_basis(std::move(selected));
    }

    [[nodiscard]] StandardizedMap standardize(std::span<const int> chosen,
                                              const std::vector<double>& weights) const override {
        std::vector<ColumnScaling> scalings(chosen.size());
        if (chosen.empty() || chosen.back() == none) {
            return {std::make_unique<OnesMap>(), std::move(scalings)};
        }
        auto map = std::make_unique<DenseMap>(std::ssize(weights), std::ssize(chosen));
        for (Index c = 0; c < std::ssize(chosen); ++c) {
            if (chosen[c] != none) {
                scalings[c] = scaling_of(*columns_[chosen[c]], weights, chosen.front() == none);
            }
            fill_column(*map, c, chosen[c], scalings[c]);
        }
        return {std::move(map), std::move(scalings)};
    }

    void fill_column(DenseMap& map, Index place, int column, ColumnScaling scaling) const {
        for (Index first = 0; first < map.rows(); first += max_lanes) {
            auto part = map.block(first).col(place).array();
            if (column == none) {
                part.setOnes();
            } else {
                const Eigen::Map<const Eigen::ArrayXd> raw(columns_[column]->data() + first, part.size());
                part = (raw - scaling.centre) * (1 / scaling.scale);
            }
        }
    }

    std::vector<Column> columns_;
};

} // namespace

std::shared_ptr<const Basis> dense_basis(std::vector<Column> columns) {
    return std::make_shared<const DenseBasis>(std::move(columns));
}

} // namespace dcmc::runtime
