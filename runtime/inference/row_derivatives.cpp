#include "runtime/inference/row_derivatives.hpp"

#include <algorithm>

namespace dcmc::runtime {

RowDerivatives::RowDerivatives(const Term& term, std::span<const double> theta, const Matrix& directions)
    : term_(term), theta_(theta), directions_(directions), plan_(first_order_plan(term.circuit)),
      interpreter_(plan_, std::min(max_lanes, term.rows)), columns_(term.columns.size()), slopes_(term.circuit.size()) {
}

Matrix RowDerivatives::slopes_of(const Form& form) const {
    const std::vector<double> ones(theta_.size(), 1.0);
    Matrix entries(block_.lanes, std::ssize(form));
    Matrix moves(std::ssize(form), directions_.cols());
    for (Index e = 0; e < std::ssize(form); ++e) {
        term_.basis->apply({form[e]}, ones, block_, entries.col(e).data());
        moves.row(e) = directions_.row(form[e].parameter);
    }
    return entries * moves;
}

const Matrix& RowDerivatives::slopes(RowBlock block) {
    block_ = block;
    std::ranges::transform(term_.columns, columns_.begin(), [&](const Column& c) { return c->data() + block.first; });
    for (int f = 0; f < std::ssize(term_.forms); ++f) {
        term_.basis->apply(term_.forms[f], theta_, block, interpreter_.forms()[f]);
    }
    interpreter_.forward({.order = Order::Gradient}, {block.lanes, columns_});
    for (int id = 0; id < std::ssize(slopes_); ++id) {
        const Gate& gate = term_.circuit[id];
        if (gate.op == Op::Form) {
            slopes_[id] = slopes_of(term_.forms[gate.input]);
        } else if (gate.varies() || id + 1 == std::ssize(slopes_)) {
            slopes_[id].setZero(block.lanes, directions_.cols());
            interpreter_.each_partial(id, [&](int operand, double scale, const double* factor) {
                slopes_[id] += Vector(scale * lanes(factor)).asDiagonal() * slopes_[operand];
            });
        }
    }
    return slopes_.back();
}

void RowDerivatives::add_hessian(Matrix& hessian) {
    each_part([&](const Matrix& left, const Vector& weights, const Matrix& right) {
        const Matrix weighted = weights.asDiagonal() * right;
        hessian.noalias() += left.transpose() * weighted;
    });
}

Matrix RowDerivatives::curvatures() {
    Matrix sums = Matrix::Zero(block_.lanes, directions_.cols());
    each_part([&](const Matrix& left, const Vector& weights, const Matrix& right) {
        sums += weights.asDiagonal() * left.cwiseProduct(right);
    });
    return sums;
}

void RowDerivatives::each_part(const PartVisitor& visit) {
    interpreter_.backward(term_.weights->data() + block_.first);
    for (int id = 0; id < std::ssize(slopes_); ++id) {
        const Gate& gate = term_.circuit[id];
        for (const auto& [scale, first, second] : gate.summands) {
            if (second != none && term_.circuit[first].varies() && term_.circuit[second].varies()) {
                const Vector weights = scale * lanes(interpreter_.adjoint(id));
                visit(slopes_[first], weights, slopes_[second]);
                visit(slopes_[second], weights, slopes_[first]);
            }
        }
        if (gate.op == Op::Atom && gate.varies() && (gate.kink() == nullptr || !gate.kink()->is_polyhedral())) {
            each_part_of_atom(id, visit);
        }
    }
}

void RowDerivatives::each_part_of_atom(int id, const PartVisitor& visit) const {
    const Gate& gate = term_.circuit[id];
    std::vector<const double*> arguments;
    for (const int argument : gate.arguments) {
        arguments.push_back(interpreter_.value(argument));
    }
    const Index size = std::ssize(arguments) * max_lanes;
    std::vector<double> scratch(3 * size + max_lanes);
    const AtomBlock block{.lanes = block_.lanes,
                          .arguments = arguments,
                          .exponent = gate.constant,
                          .order = Order::Hessian,
                          .value = &scratch[3 * size],
                          .slope = {scratch.data(), max_lanes},
                          .curvature = {&scratch[size], max_lanes},
                          .coupling = {&scratch[2 * size], max_lanes}};
    gate.atom->evaluate(block);
    const auto add_squares = [&](const Vector& weights, const Matrix& slopes) { visit(slopes, weights, slopes); };
    const Vector adjoint = lanes(interpreter_.adjoint(id));
    Matrix coupled = Matrix::Zero(block_.lanes, directions_.cols());
    for (Index k = 0; k < block.arity(); ++k) {
        if (term_.circuit[gate.arguments[k]].varies()) {
            add_squares(adjoint.cwiseProduct(lanes(block.curvature[k])), slopes_[gate.arguments[k]]);
            coupled += Vector(lanes(block.coupling[k])).asDiagonal() * slopes_[gate.arguments[k]];
        }
    }
    if (block.arity() > 1) {
        add_squares(-adjoint, coupled);
    }
}

} // namespace dcmc::runtime
