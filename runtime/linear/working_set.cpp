#include "runtime/linear/working_set.hpp"

#include "runtime/composite/settings.hpp"
#include "runtime/design/bordered_factor.hpp"
#include "runtime/linear/coordinate_step.hpp"
#include "runtime/separable/exchanges.hpp"

namespace dcmc::runtime::linear {
namespace {

/// Intercepts that only matter by their differences, as in a softmax, get this share of curvature to pin them.
constexpr double intercept_pinning = 1e-12;

bool is_inside_piece(const Composite& composite, Index j) {
    const auto [left, right] = composite.penalties.shape(j).sides(composite.theta[j]);
    return left == right && left != none;
}

Index support_size(const Composite& composite) {
    Index count = 0;
    for (Index j = 0; j < composite.size(); ++j) {
        count += is_inside_piece(composite, j) ? 1 : 0;
    }
    return count;
}

Index most_members(const Composite& composite) {
    const auto is_sparse = [](const auto& term) { return !term->source.basis->mixed_columns().empty(); };
    if (composite.penalties.is_convex() && std::ranges::any_of(composite.terms, is_sparse) &&
        (suits_coordinate_steps(composite) ||
         (!composite.is_quadratic() && composite.size() > working_set_settings.most_formed))) {
        return working_set_settings.most_formed_sparse;
    }
    return composite.is_quadratic() ? working_set_settings.most_kept : working_set_settings.most_formed;
}

/// How fast the objective falls as the parameter leaves its joint, over the size of its column. It is negative if the
/// joint holds it.
double eagerness(const Composite& composite, Index j, double noise, double scale) {
    const double x = composite.theta[j];
    const auto [left, right] = composite.penalties.shape(j).sides(x);
    const double down = left == none ? -infinity : composite.net[j] + composite.penalties.jet(j, left, x).slope;
    const double up = right == none ? -infinity : -composite.net[j] - composite.penalties.jet(j, right, x).slope;
    const double fall = std::max(down, up);
    return fall >= 0 && fall <= noise ? 0 : fall / scale;
}

} // namespace

bool WorkingSet::suits(const Composite& composite) {
    return (composite.penalties.has_corners() || !composite.penalties.is_quadratic()) &&
           (composite.size() <= most_members(composite) ||
            support_size(composite) + 2 * step_settings.least_entering <= most_members(composite) * 3 / 4);
}

void WorkingSet::clear(const Composite& composite) {
    layout_ = composite.empty_layout();
    std::ranges::for_each(composite.intercepts, [&](int j) { layout_.add(j); });
    intercepts_ = layout_.size();
    layout_.dense = 0;
    model_.parameters.clear();
    model_.gram.resize(0, 0);
    model_.forget_factor();
    crossing_.resize(intercepts_, 0);
}

WorkingSet::Newcomers WorkingSet::newcomers(const Composite& composite, const Request& request) const {
    std::vector<int> added;
    std::vector<std::pair<double, int>> resting;
    Index eager = 0;
    const Vector& scales = composite.slope_scales();
    for (int j = 0; j < composite.size(); ++j) {
        if (layout_.places[j] != none) {
            continue;
        }
        if (composite.size() <= working_set_settings.all_at_once || is_inside_piece(composite, j)) {
            added.push_back(j);
        } else if (const double own = eagerness(composite, j, request.allowance.noise_of(j), scales[j]);
                   own > -infinity) {
            resting.emplace_back(-own, j);
            eager += own > 0 ? 1 : 0;
        }
    }
    const Index support = support_size(composite);
    const Index plenty = std::max(step_settings.least_entering,
                                  static_cast<Index>(working_set_settings.most_growth * static_cast<double>(support)));
    const double per_pass = costs.dense_read / 2 / costs.blocked * static_cast<double>(composite.size()) /
                            static_cast<double>(layout_.size() + std::ssize(added) + 1);
    Index wanted =
        eager == 0 ? 0 : std::min(plenty, eager + working_set_settings.least_spare + static_cast<Index>(per_pass));
    if (request.search_work > 0) {
        wanted = std::max(plenty, 2 * step_settings.least_entering);
    }
    wanted = std::clamp<Index>(std::min(wanted, most_members(composite) - layout_.size() - std::ssize(added)), 0,
                               std::ssize(resting));
    std::partial_sort(resting.begin(), resting.begin() + wanted, resting.end());
    for (const auto& [rank, j] : std::span(resting).first(wanted)) {
        added.push_back(j);
    }
    return {std::move(added), eager > std::min(wanted, working_set_settings.least_spare +
                                                           support / working_set_settings.supports_per_eager)};
}

void WorkingSet::extend(Composite& composite, std::span<const int> added, const Vector& damping) {
    const Index first = layout_.dense;
    std::ranges::for_each(added, [&](int j) { layout_.add(j); });
    layout_.dense = layout_.size();
    if (first == layout_.size()) {
        return;
    }
    Assembly assembly(layout_, {}, first);
    composite.assemble(assembly);
    for (Index place = first; place < layout_.size() && damping.size() > 0; ++place) {
        assembly.add_square(place, damping[layout_.parameters[place]]);
    }
    if (first == 0) {
        intercept_factor_ = assembly.dense.topLeftCorner(intercepts_, intercepts_).transpose();
        intercept_factor_.diagonal() *= intercepts_ > 1 ? 1 + intercept_pinning : 1;
        if (!factorise_in_place(intercept_factor_)) { // They stay where they are.
            intercept_factor_ =
                Matrix::Identity(intercepts_, intercepts_) * std::sqrt(std::numeric_limits<double>::max());
        }
    }
    const Index known = model_.size();
    const Index count = std::ssize(added);
    const Index all = known + count;
    const auto columns = assembly.dense.rightCols(count);
    crossing_.conservativeResize(intercepts_, all);
    crossing_.rightCols(count) = columns.topRows(intercepts_);
    solve_lower(intercept_factor_, crossing_.rightCols(count));
    model_.parameters.insert(model_.parameters.end(), added.begin(), added.end());
    Matrix& gram = model_.gram;
    gram.conservativeResize(all, all);
    for (Index k = known; k < all; ++k) {
        auto own = gram.col(k).head(k + 1);
        own = columns.col(k - known).segment(intercepts_, k + 1);
        const double uncentred = own[k];
        for (Index b = 0; b < intercepts_; ++b) {
            own -= crossing_(b, k) * crossing_.row(b).head(k + 1).transpose();
        }
        if (own[k] <= working_set_settings.constant_share * uncentred) {
            own.setZero();
        }
        gram.row(k).head(k) = own.head(k).transpose();
    }
    composite.work += composite.cost_of_product(layout_) * static_cast<double>(count) * costs.blocked / 2 /
                      (costs.dense_read + costs.dense_multiply);
}

Stride WorkingSet::step(Composite& composite, const Request& request) {
    if (!composite.is_quadratic() || layout_.places.empty() ||
        (layout_.size() + step_settings.least_entering > most_members(composite) &&
         layout_.size() < composite.size())) {
        clear(composite);
    }
    const auto [added, is_early] = newcomers(composite, request);
    extend(composite, added, request.damping);

    const std::vector<int>& members = model_.parameters;
    Vector pull = composite.net(composite.intercepts);
    solve_lower(intercept_factor_, pull);
    const Vector values = composite.theta(members);
    const Vector slopes = composite.net(members) - crossing_.transpose() * pull;
    Vector terms(model_.size());
    Vector noise(model_.size());
    double largest_share = 0;
    for (Index k = 0; k < model_.size(); ++k) {
        const Leftover left = composite.penalties.leftover(members[k], values[k], slopes[k]);
        terms[k] = composite.gross[members[k]] + left.terms;
        noise[k] = request.allowance.noise_of(members[k]);
        largest_share =
            std::abs(left.slope) <= noise[k] ? largest_share : std::max(largest_share, std::abs(left.slope) / terms[k]);
    }
    const double share = std::max(working_set_settings.allowance_share * request.allowance.share,
                                  largest_share * std::max(composite.is_quadratic() ? 0 : request.accuracy,
                                                           is_early ? working_set_settings.early_accuracy : 0));
    model_.deadline = composite.deadline;
    model_.leaps = request.leaps;
    const Vector allowed = share * terms + noise / 2;
    model_.begin(composite.penalties, values, slopes, allowed);
    const double work_before = model_.work;
    const double factor_work = std::pow(static_cast<double>(model_.size()), 3) / 6;
    const double most_work =
        std::max(working_set_settings.least_work, working_set_settings.factors_of_work * factor_work);
    const auto side = static_cast<double>(model_.size());
    const bool is_brief = is_early && composite.is_quadratic() && request.search_work == 0;
    model_.settle(is_brief ? working_set_settings.early_work_per_entry * side * side +
                                 composite.cost_of_pass() / costs.working_model
                           : most_work);
    if (request.search_work > 0) {
        model_.allow(working_set_settings.search_share_of_terms * terms + noise);
        search_supports(model_, request.search_work);
        model_.allow(allowed);
        model_.settle(most_work);
    }
    composite.work += (model_.work - work_before) * costs.working_model;

    Stride stride{composite.theta, Vector::Zero(composite.size())};
    stride.target(members) = model_.point.values;
    stride.change(members) = model_.point.step;
    pull += crossing_ * model_.point.step;
    solve_lower_transposed(intercept_factor_, pull);
    stride.change(composite.intercepts) = -pull;
    stride.target(composite.intercepts) -= pull;
    return stride;
}

} // namespace dcmc::runtime::linear
