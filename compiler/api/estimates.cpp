// Names a fit's parameters, and takes them back to the scale of the raw columns.

#include "compiler/api/instance.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace dcmc::api {
namespace {

/// Two uses of a parameter agree on its unscaled value if they differ by no more than the rounding of a long sum.
constexpr double unscaling_tolerance = 1e-12;

struct Standardizing {
    double mean = 0;
    double deviation = 1;
};

using Standardized = std::map<const std::vector<double>*, Standardizing>;

Standardized standardized_columns(const Instance& instance) {
    Standardized columns;
    const std::vector<compiler::InputLayout> layout = data::layout_of(instance.encoding);
    for (std::size_t v = 0; v < layout.size(); ++v) {
        Index next = layout[v].first;
        for (const ColumnEncoding& column : instance.encoding.variables[v].columns) {
            for (std::size_t k = 0; k < column.means.size(); ++k) {
                columns[instance.data.columns[next++].dense.get()] = {column.means[k], column.deviations[k]};
            }
        }
    }
    return columns;
}

/// In w (x - m) / s + b, the slope becomes w / s and the intercept b - w m / s. That is well defined
/// if standardized columns enter psi in no other way, and each parameter gets one value everywhere.
class Unscaling {
public:
    Unscaling(const Standardized& columns, std::span<const double> values)
        : columns_(columns), values_(values), unscaled_(values.size()) {}

    /// Unscales the parameters of one affine form. False if that is not well defined.
    bool add(const runtime::Term& term, const runtime::Form& form) {
        double shift = 0;
        for (const auto& [column, parameter, coefficient] : form) {
            if (column == runtime::none) {
                continue;
            }
            const auto found = columns_.find(term.basis->dense_columns()[column].get());
            const auto [mean, deviation] = found == columns_.end() ? Standardizing{} : found->second;
            const double slope = deviation > 0 ? values_[parameter] / deviation : 0;
            shift += coefficient * slope * mean;
            if (!settle(parameter, slope)) {
                return false;
            }
        }
        for (const auto& [column, parameter, coefficient] : form) {
            if (column == runtime::none &&
                !settle(parameter, values_[parameter] - std::exchange(shift, 0) / coefficient)) {
                return false;
            }
        }
        return shift == 0;
    }

    [[nodiscard]] std::vector<double> values() const {
        std::vector<double> all;
        for (std::size_t j = 0; j < values_.size(); ++j) {
            all.push_back(unscaled_[j].value_or(values_[j]));
        }
        return all;
    }

private:
    bool settle(int parameter, double value) {
        const double earlier = unscaled_[parameter].value_or(value);
        unscaled_[parameter] = value;
        return std::abs(earlier - value) <= unscaling_tolerance * std::abs(value);
    }

    const Standardized& columns_;
    std::span<const double> values_;
    std::vector<std::optional<double>> unscaled_;
};

std::vector<double> on_original_scale(const Instance& instance, std::span<const double> values) {
    const Standardized columns = standardized_columns(instance);
    if (columns.empty() || instance.model.psi == runtime::none) {
        return {};
    }
    std::set<runtime::Column> inputs;
    std::ranges::transform(instance.data.columns, std::inserter(inputs, inputs.end()), &runtime::DataColumn::dense);
    Unscaling unscaling(columns, values);
    for (const runtime::Term& term : compiler::lower_rows(instance.model, instance.data, instance.model.psi)) {
        const auto is_derived = [&](const runtime::Column& column) { return !inputs.contains(column); };
        const auto bypasses_forms = [&](const runtime::Gate& gate) {
            return gate.op == runtime::Op::Column && columns.contains(term.columns[gate.input].get());
        };
        if (std::ranges::any_of(term.columns, is_derived) ||
            std::ranges::any_of(term.basis->dense_columns(), is_derived) ||
            std::ranges::any_of(term.circuit, bypasses_forms) ||
            !std::ranges::all_of(term.forms, [&](const runtime::Form& form) { return unscaling.add(term, form); })) {
            return {};
        }
    }
    return unscaling.values();
}

} // namespace

std::vector<std::string> axis_labels(const VariableEncoding& variable) {
    return variable.is_label() ? variable.columns[0].levels : variable.encoded_names();
}

std::vector<Estimate> estimates_of(const Instance& instance, const runtime::Result& result) {
    DCMC_INVARIANT(result.parameters.empty() || std::ssize(result.parameters) >= instance.model.parameter_count);
    const std::vector<double> original = on_original_scale(instance, result.parameters);
    std::vector<Estimate> estimates;
    for (const compiler::ParameterBlock& block : instance.model.parameters) {
        const auto part = [&](const std::vector<double>& all) {
            return all.empty()
                       ? all
                       : std::vector(all.begin() + block.offset, all.begin() + block.offset + block.shape.size());
        };
        Estimate estimate{block.name,
                          {{block.shape.rows, block.shape.columns}, part(result.parameters)},
                          {},
                          part(original),
                          part(result.certificate.direction)};
        estimate.value.shape.resize(block.shape.rank);
        for (int axis = 0; axis < block.shape.rank; ++axis) {
            const auto variable =
                std::ranges::find(instance.encoding.variables, block.axes[axis], &VariableEncoding::name);
            if (variable != instance.encoding.variables.end()) {
                estimate.labels[axis] = axis_labels(*variable);
            }
        }
        estimates.push_back(std::move(estimate));
    }
    return estimates;
}

} // namespace dcmc::api
