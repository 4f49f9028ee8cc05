// Names a fit's parameters, and takes them back to the scale of the raw columns.

#include "compiler/api/instance.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>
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

/// Terms share their numbers with the data, so an address tells which column of the data a term reads.
const double* address_of(const runtime::DataColumn& column) {
    return column.dense != nullptr ? column.dense->data() : column.sparse.values.data();
}

/// By address, each column of the data, with its standardizing if it has any.
using Inputs = std::unordered_map<const double*, std::optional<Standardizing>>;

Inputs inputs_of(const Instance& instance) {
    Inputs inputs(instance.data.columns.size());
    auto next = instance.data.columns.begin();
    for (const VariableEncoding& variable : instance.encoding.variables) {
        const auto end = next + variable.width();
        for (const ColumnEncoding& column : variable.columns) {
            for (std::size_t k = 0; k < column.means.size(); ++k) {
                inputs[address_of(*next++)] = {column.means[k], column.deviations[k]};
            }
        }
        for (; next != end; ++next) {
            inputs.try_emplace(address_of(*next));
        }
    }
    return inputs;
}

/// The standardizing of each column of the term's basis. Nothing if the term reads a column that was computed from the
/// data, or a standardized one outside its forms.
std::optional<std::vector<Standardizing>> standardizing_in(const runtime::Term& term, const Inputs& inputs) {
    for (const runtime::Column& column : term.columns) {
        if (const auto found = inputs.find(column->data()); found == inputs.end() || found->second) {
            return std::nullopt;
        }
    }
    const std::span<const runtime::DataColumn> mixed = term.basis->mixed_columns();
    std::vector<Standardizing> columns(term.basis->columns());
    for (std::size_t c = 0; c < columns.size(); ++c) {
        const auto found = inputs.find(mixed.empty() ? term.basis->dense_columns()[c]->data() : address_of(mixed[c]));
        if (found == inputs.end()) {
            return std::nullopt;
        }
        columns[c] = found->second.value_or(Standardizing{});
    }
    return columns;
}

/// In w (x - m) / s + b, the slope becomes w / s and the intercept b - w m / s. That is well defined
/// if standardized columns enter psi in no other way, and each parameter gets one value everywhere.
class Unscaling {
public:
    explicit Unscaling(std::span<const double> values) : values_(values), unscaled_(values.size()) {}

    /// Unscales the parameters of one affine form. False if that is not well defined.
    bool add(const runtime::Form& form, std::span<const Standardizing> columns) {
        double shift = 0;
        for (const auto& [column, parameter, coefficient] : form) {
            if (column == runtime::none) {
                continue;
            }
            const auto [mean, deviation] = columns[column];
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

    std::span<const double> values_;
    std::vector<std::optional<double>> unscaled_;
};

std::vector<double> on_original_scale(const Instance& instance, std::span<const double> values) {
    if (instance.model.psi == runtime::none ||
        std::ranges::count(instance.encoding.variables, VariableEncoding::Coding::Standardized,
                           &VariableEncoding::coding) == 0) {
        return {};
    }
    const Inputs inputs = inputs_of(instance);
    Unscaling unscaling(values);
    for (const runtime::Term& term : compiler::lower_rows(instance.model, instance.data, instance.model.psi)) {
        const std::optional<std::vector<Standardizing>> columns = standardizing_in(term, inputs);
        if (!columns || !std::ranges::all_of(
                            term.forms, [&](const runtime::Form& form) { return unscaling.add(form, *columns); })) {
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
                          {block.shape.sizes(), part(result.parameters)},
                          {},
                          part(original),
                          part(result.certificate.direction)};

        for (int axis = 0; axis < block.shape.rank; ++axis) {
            const auto variable =
                std::ranges::find(instance.encoding.variables, block.axes[axis], &VariableEncoding::name);
            if (variable != instance.encoding.variables.end()) {
                estimate.labels_of(axis) = axis_labels(*variable);
            }
        }
        estimates.push_back(std::move(estimate));
    }
    return estimates;
}

} // namespace dcmc::api
