#include "runtime/composite/kernel_factor.hpp"

#include "runtime/composite/settings.hpp"
#include "runtime/design/bordered_factor.hpp"

namespace dcmc::runtime::linear {
namespace {

/// A parameter without a penalty, such as an intercept, is given this share of its column's curvature. That splits the
/// digits evenly between this error and the rounding of K.
constexpr double stand_in_share = 1e-7;
/// A penalty counts as at least this share, or a column of timestamps would leave K no digit for the others.
constexpr double least_penalty_share = 1e-11;
/// Each stand-in costs K those digits in a direction of its own.
constexpr Index most_stand_ins = 16;

} // namespace

bool KernelFactor::has_kernel_for(const Layout& free, const Vector& added) const {
    return parameters_ == free.parameters && added_ == added;
}

double KernelFactor::cost(const Composite& composite, const Layout& free, const Vector& added) const {
    if (composite.terms.size() != 1) {
        return infinity;
    }
    const Term& term = composite.terms[0]->source;
    if (!term.is_observed() || term.forms.size() > 1 || composite.terms[0]->map->has_shifts() || added.size() == 0 ||
        term.rows >= free.size() || term.rows > system_settings.most_dense ||
        std::ranges::count_if(free.parameters, [&](int j) { return !(added[j] > 0); }) > most_stand_ins) {
        return infinity;
    }
    const auto rows = static_cast<double>(term.rows);
    double total = rows * rows * (rows / 6 * costs.dense_factor + costs.scattered);
    for (std::size_t k = 0; k < free.parameters.size() && !has_kernel_for(free, added); ++k) {
        const auto [dense, sparse] = composite.footprints[free.parameters[k]];
        total += (dense * rows * costs.blocked + sparse * sparse * costs.scattered) / 2;
    }
    return total;
}

bool KernelFactor::factorise(const Composite& composite, const Layout& free, const Vector& added) {
    const RowTerm& term = *composite.terms[0];
    const Vector curvatures = term.curvature.diagonal().col(0).cwiseMax(0);
    if (!has_kernel_for(free, added)) {
        parameters_ = free.parameters;
        added_ = added;
        inverse_.setZero(composite.size());
        Vector squares = Vector::Zero(composite.size());
        term.map->add_squares(curvatures, squares);
        for (const int j : free.parameters) {
            const double own = std::max(added[j], (added[j] > 0 ? least_penalty_share : stand_in_share) * squares[j]);
            inverse_[j] = own > 0 ? 1 / own : 0;
        }
        kernel_.setZero(term.source.rows, term.source.rows);
        term.map->add_row_gram(inverse_, kernel_);
    }
    roots_ = curvatures.cwiseSqrt();
    lower_ = roots_.asDiagonal() * kernel_ * roots_.asDiagonal();
    lower_.diagonal().array() += 1;
    return factorise_in_place(lower_);
}

Vector KernelFactor::solve(const Composite& composite, const Vector& residual) const {
    const FormMap& map = *composite.terms[0]->map;
    Matrix in_rows;
    map.apply(inverse_.cwiseProduct(residual), in_rows);
    in_rows.array() *= roots_.array();
    solve_lower(lower_, in_rows);
    solve_lower_transposed(lower_, in_rows);
    in_rows.array() *= -roots_.array();
    Vector left = residual;
    map.add_slopes(in_rows, nullptr, left, nullptr);
    return inverse_.cwiseProduct(left);
}

} // namespace dcmc::runtime::linear
