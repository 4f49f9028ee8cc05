// A program as  f(theta) + sum_j p_j(theta_j)  at one point. The terms of f are smooth, or smoothed, functions of
// linear forms. The penalties p stay exact. The parameters are the user's, except that an intercept which nothing else
// reads is that of the centred columns.

#pragma once

#include "runtime/composite/row_term.hpp"
#include "runtime/separable/penalties.hpp"
#include "runtime/support/deadline.hpp"

#include <optional>

namespace dcmc::runtime::linear {

/// The end of a step, exactly on the kinks that it reaches, and its change, which may be finer than that can hold.
struct Stride {
    Vector target;
    Vector change;
};

class Composite {
public:
    Composite(const Program& program, SeparablePenalties separable, Kinks kinks, int threads);

    SeparablePenalties penalties;
    std::vector<std::unique_ptr<RowTerm>> terms;
    /// For each form of the data, its intercept, or else nothing.
    std::vector<int> intercepts;
    std::vector<Footprint> footprints;
    Vector theta;
    int thread_count;

    /// After `differentiate`: f, and its slope in each parameter with the sum of that slope's terms.
    Sample smooth;
    Vector net;
    Vector gross;
    /// The cost so far (see `Costs`).
    double work = 0;
    /// Of the present solve. An iteration ends early once it has passed.
    const Deadline* deadline = nullptr;

    /// Whether the program has the same f, so that only the penalties need to be replaced.
    [[nodiscard]] bool shares_terms_with(const Program& program, const SeparablePenalties& separable) const;

    [[nodiscard]] bool has_multipliers() const;
    [[nodiscard]] bool is_quadratic() const;
    /// The rows times the forms, which the rank of f's Hessian cannot exceed.
    [[nodiscard]] Index rank_bound() const;
    [[nodiscard]] Index size() const { return theta.size(); }

    void move_to(Vector parameters);
    [[nodiscard]] Vector parameters() const;

    /// It does nothing while neither the point nor the terms have changed. See `RowTerm::differentiate`.
    void differentiate(double flat_fall);
    void forget_slopes() { has_slopes_ = false; }

    /// Finds how the forms change along a step.
    void aim(const Stride& stride);
    /// The change of f + p at this share of the step that was aimed, and its slope there.
    Sample try_step(const Stride& stride, double length);
    void take_step(const Stride& stride, double length);

    /// The Hessian of f times a vector, for the parameters of the layout.
    Vector multiply(const Vector& vector, const Layout& layout);
    [[nodiscard]] double cost_of_product(const Layout& layout) const;
    [[nodiscard]] double cost_of_pass() const { return pass_cost_ / 2; }
    void assemble(Assembly& assembly) const;
    [[nodiscard]] AssemblyWork work_to_assemble(const Layout& layout, Shortcuts shortcuts) const;

    /// Each parameter's curvature if every row had the usual one, or the one that its slope and the size imply.
    [[nodiscard]] Vector typical_curvatures(double objective_size) const;
    /// What rounding alone can put into each slope.
    [[nodiscard]] Vector slope_noise() const;

    /// What makes the parameters' slopes comparable: their terms, or with sparse columns their lengths. A slope of a
    /// few terms is a large share of them however small they are.
    [[nodiscard]] const Vector& slope_scales() const;

    /// Each parameter's column, if f is one term over the data and none has two. Otherwise it is empty.
    [[nodiscard]] const std::vector<ParameterColumn>& columns() const;

    /// A layout without any places.
    [[nodiscard]] Layout empty_layout() const { return {std::vector<int>(size(), none)}; }

private:
    void compute_forms();

    bool has_slopes_ = false;
    /// Of a product with all parameters.
    double pass_cost_ = 0;
    Matrix scratch_;
    /// Empty without sparse columns.
    mutable Vector lengths_;
    mutable std::optional<std::vector<ParameterColumn>> columns_;
};

} // namespace dcmc::runtime::linear
