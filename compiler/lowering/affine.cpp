#include "compiler/lowering/affine.hpp"

#include <map>

namespace dcmc::compiler {

using runtime::Op;

namespace {

/// total += scale * factor * column, where a null column is 1.
void add_in_rows(InRows<double>& total, double scale, const InRows<double>& factor, const runtime::Column& column) {
    const std::size_t size = std::max(factor.values.size(), column == nullptr ? 1 : column->size());
    total.values.resize(std::max(size, total.values.size()), total.values.empty() ? 0 : total[0]);
    for (Index row = 0; row < std::ssize(total.values); ++row) {
        total.values[row] += scale * factor[row] * (column == nullptr ? 1 : (*column)[row]);
    }
}

struct AffineInRows {
    InRows<double> constant{{0}};
    /// By generic parameter.
    std::map<int, InRows<double>> coefficients;
};

/// Passes the factor of each gate down to its operands, as reverse differentiation does.
AffineInRows multiplied_out(const CircuitBuilder& builder, int root) {
    AffineInRows affine;
    std::map<int, InRows<double>> factors{{root, {{1}}}};
    while (!factors.empty()) {
        const auto last = factors.extract(std::prev(factors.end()));
        const InRows<double>& factor = last.mapped();
        const Gate& gate = builder[last.key()];
        if (gate.op == Op::Form) {
            for (const auto& [column, parameter, coefficient] : builder.form(last.key())) {
                add_in_rows(affine.coefficients[parameter], coefficient, factor,
                            column == none ? nullptr : builder.stored(column).dense);
            }
        } else if (gate.op == Op::Column) {
            add_in_rows(affine.constant, 1, factor, builder.column(last.key()));
        } else if (gate.constant != 0) {
            add_in_rows(affine.constant, gate.constant, factor, nullptr);
        }
        for (const auto& [scale, first, second] : gate.summands) {
            add_in_rows(factors[first], scale, factor, second == none ? nullptr : builder.column(second));
        }
    }
    return affine;
}

} // namespace

Affine affine_of(const CircuitBuilder& builder, int id) {
    const Gate& gate = builder[id];
    if (gate.curvature != runtime::Curvature::Affine || builder.uses_rows(id)) {
        return {};
    }
    if (gate.op == Op::Form) {
        return {0, builder.form(id)};
    }
    if (gate.summands.size() != 1 || builder[gate.summands[0].first].op != Op::Form) {
        return {};
    }
    Affine affine{gate.constant, builder.form(gate.summands[0].first)};
    for (runtime::FormEntry& entry : affine.form) {
        entry.coefficient *= gate.summands[0].scale;
    }
    return affine;
}

void each_affine_row(const Batch& batch, int id, const std::function<void(Index, const Affine&)>& visit) {
    if (batch.builder[id].curvature != runtime::Curvature::Affine) {
        return;
    }
    const AffineInRows all = multiplied_out(batch.builder, id);
    std::vector<std::pair<const InRows<int>*, const InRows<double>*>> parts;
    for (const auto& [generic, coefficients] : all.coefficients) {
        if (std::ranges::count(coefficients.values, 0.0) > 0) {
            throw Misfit();
        }
        parts.emplace_back(&batch.parameters[generic], &coefficients);
    }
    Affine affine{0, runtime::Form(parts.size())};
    for (Index row = 0, rows = batch.rows(); row < rows; ++row) {
        affine.constant = all.constant[row];
        for (std::size_t k = 0; k < parts.size(); ++k) {
            affine.form[k].parameter = (*parts[k].first)[row];
            affine.form[k].coefficient = (*parts[k].second)[row];
        }
        if (parts.size() > 1) {
            std::ranges::sort(affine.form, {}, &runtime::FormEntry::parameter);
            if (std::ranges::adjacent_find(affine.form, {}, &runtime::FormEntry::parameter) != affine.form.end()) {
                throw Misfit();
            }
        }
        visit(row, affine);
    }
}

} // namespace dcmc::compiler
