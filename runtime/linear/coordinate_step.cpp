#include "runtime/linear/coordinate_step.hpp"

#include "runtime/composite/settings.hpp"
#include "runtime/separable/column_model.hpp"
#include "runtime/support/rounding.hpp"

namespace dcmc::runtime::linear {
namespace {

struct Members {
    /// In the order of their forms, and then their own.
    std::vector<int> parameters;
    /// Whether many more would have entered.
    bool is_early = false;
};

Members members_of(const Composite& composite) {
    Members members;
    const Vector& scales = composite.slope_scales();
    std::vector<std::pair<double, int>> eager;
    for (int j = 0; j < composite.size(); ++j) {
        const Leftover left = composite.penalties.leftover(j, composite.theta[j], composite.net[j]);
        const Sides sides = composite.penalties.shape(j).sides(composite.theta[j]);
        if (left.piece != none && sides.left == sides.right) {
            members.parameters.push_back(j);
        } else if (left.piece != none) {
            eager.emplace_back(-std::abs(left.slope) / scales[j], j);
        }
    }
    const auto support = static_cast<double>(members.parameters.size());
    const Index admitted =
        std::min(std::ssize(eager),
                 std::max(step_settings.least_entering, static_cast<Index>(coordinate_settings.most_growth * support)));
    std::nth_element(eager.begin(), eager.begin() + admitted, eager.end());
    for (const auto& [rank, j] : std::span(eager).first(admitted)) {
        members.parameters.push_back(j);
    }
    members.is_early = admitted < std::ssize(eager);
    const std::vector<ParameterColumn>& columns = composite.columns();
    std::ranges::sort(members.parameters, {}, [&](int j) { return std::pair(columns[j].form, j); });
    return members;
}

} // namespace

bool suits_coordinate_steps(const Composite& composite) {
    return composite.penalties.has_corners() && !composite.has_multipliers() && !composite.columns().empty();
}

CoordinateStep coordinate_step(Composite& composite, const Vector& damping, double accuracy, int most_passes) {
    const RowTerm& loss = *composite.terms[0];
    const std::vector<ParameterColumn>& columns = composite.columns();
    const Vector level_slopes = loss.adjoints.colwise().sum();
    const auto [members, is_early] = members_of(composite);
    ColumnModel model(composite.penalties, loss.curvature);
    model.coordinates.reserve(members.size());
    double noise = 0;
    for (const int j : members) {
        const ParameterColumn& column = columns[j];
        ColumnModel::Coordinate& own =
            model.add({column, j, composite.net[j], damping.size() == 0 ? 0 : damping[j], composite.theta[j]},
                      !composite.intercepts.empty() && composite.intercepts[column.form] != j);
        own.first_slope += (own.column.shift - column.shift) * level_slopes[column.form];
        noise += own.curvature > 0 ? std::pow(rounding_error * composite.gross[j], 2) / own.curvature : 0;
    }
    const bool is_settled =
        model.settle(accuracy, noise, is_early ? coordinate_settings.early_passes : most_passes, *composite.deadline);
    composite.work += model.reads * costs.sparse_product / 2;

    Stride stride{composite.theta, Vector::Zero(composite.size())};
    Vector levels = Vector::Zero(level_slopes.size());
    for (const ColumnModel::Coordinate& own : model.coordinates) {
        stride.target[own.parameter] = own.value;
        stride.change[own.parameter] = own.step;
        levels[own.column.form] += own.step * (own.column.shift - columns[own.parameter].shift);
    }
    for (Index form = 0; form < std::ssize(composite.intercepts); ++form) {
        const int j = composite.intercepts[form];
        stride.target[j] += levels[form] / columns[j].coefficient;
        stride.change[j] += levels[form] / columns[j].coefficient;
    }
    return {std::move(stride), !is_settled && !is_early};
}

} // namespace dcmc::runtime::linear
