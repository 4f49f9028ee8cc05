#include "runtime/interior/row_space_solver.hpp"

#include "runtime/composite/newton_solver.hpp"
#include "runtime/composite/settings.hpp"

#include <numeric>
#include <utility>

namespace dcmc::runtime::linear {
namespace {

/// So small a factor costs less than a product does.
constexpr Index first_heavy_count = 32;
/// A parameter without any curvature gets this share of its column's, so that it can be light if it must.
constexpr double least_curvature_share = 1e-14;
/// A row without curvature has y = pull.
constexpr double least_row_curvature = 1e-150;

bool is_loss(const std::unique_ptr<RowTerm>& term) {
    return term->source.is_observed();
}

} // namespace

bool RowSpaceSolver::suits(const Composite& composite) {
    return std::ranges::any_of(composite.terms, is_loss) && std::ranges::all_of(composite.terms, [](const auto& term) {
               return is_loss(term) ? term->source.forms.size() == 1 : has_one_parameter_per_row(term->source);
           });
}

RowSpaceSolver::RowSpaceSolver(Composite& composite)
    : composite_(composite), loss_(**std::ranges::find_if(composite.terms, is_loss)),
      column_squares_(Vector::Zero(composite.size())), heavy_count_(std::min(first_heavy_count, composite.size())) {
    loss_.map->add_squares(Vector::Ones(loss_.source.rows), column_squares_);
}

Vector RowSpaceSolver::transposed(const Vector& in_rows, const Layout& only) const {
    Vector slopes = Vector::Zero(composite_.size());
    loss_.map->add_slopes(in_rows, &only, slopes, nullptr);
    return slopes;
}

Vector RowSpaceSolver::applied(const Vector& step) const {
    Matrix forms;
    loss_.map->apply(step, forms);
    return forms.col(0);
}

Layout RowSpaceSolver::heaviest(Index count) const {
    std::vector<int> order(composite_.size());
    std::iota(order.begin(), order.end(), 0);
    const Vector weights = column_squares_.cwiseQuotient(diagonal_);
    std::partial_sort(order.begin(), order.begin() + count, order.end(),
                      [&](int a, int b) { return std::pair(weights[b], a) < std::pair(weights[a], b); });
    Layout layout = composite_.empty_layout();
    std::for_each_n(order.begin(), count, [&](int j) { layout.add(j); });
    layout.dense = count;
    return layout;
}

double RowSpaceSolver::cost_of(const Layout& heavy) const {
    AssemblyWork work;
    loss_.map->count_work(loss_.curvature, heavy, {}, work);
    return cost_of_factor(work, heavy, {});
}

void RowSpaceSolver::prepare(const Vector& added) {
    Layout all = composite_.empty_layout();
    for (int j = 0; j < composite_.size(); ++j) {
        all.add(j);
    }
    Assembly separable(all, {.omits_sparse_pairs = true});
    for (const auto& term : composite_.terms) {
        if (!is_loss(term)) {
            term->map->assemble(term->curvature, separable);
        }
    }
    const Vector curvatures = loss_.curvature.diagonal().col(0).cwiseMax(least_row_curvature);
    softness_ = curvatures.cwiseInverse();
    const double gentle = std::exp(curvatures.array().log().mean());
    diagonal_ = (added + separable.diagonal).cwiseMax(least_curvature_share * gentle * column_squares_);
    diagonal_ = (diagonal_.array() > 0).select(diagonal_, infinity);
    latest_rows_.resize(0);
    factorise();
}

void RowSpaceSolver::factorise() {
    heavy_ = heaviest(heavy_count_);
    light_ = composite_.empty_layout();
    light_inverse_ = diagonal_.cwiseInverse();
    for (int j = 0; j < composite_.size(); ++j) {
        if (heavy_.places[j] == none) {
            light_.add(j);
        } else {
            light_inverse_[j] = 0;
        }
    }
    row_factors_ = softness_;
    loss_.map->add_row_squares(light_inverse_, row_factors_);
    row_factors_ = row_factors_.cwiseInverse();
    RowCurvature in_rows;
    in_rows.reset(loss_.source.rows, 1);
    in_rows.add_rank_one(row_factors_.array(), Matrix::Ones(loss_.source.rows, 1));
    Assembly assembly(heavy_);
    loss_.map->assemble(in_rows, assembly);
    for (Index place = 0; place < heavy_.size(); ++place) {
        assembly.add_square(place, std::min(diagonal_[heavy_.parameters[place]], system_settings.holding_curvature));
    }
    factor_.factorise(assembly);
    spent_ = 0;
    if (const Index larger = std::min({2 * heavy_count_, composite_.size(), system_settings.most_dense});
        larger_cost_ == 0) {
        larger_cost_ = larger == heavy_count_ ? infinity : cost_of(heaviest(larger));
    }
}

RowSpaceSolver::Point RowSpaceSolver::precondition(const Vector& in_rows, const Vector& in_heavy) const {
    Point point;
    point.heavy = in_heavy - transposed(row_factors_.cwiseProduct(in_rows), heavy_)(heavy_.parameters);
    factor_.solve(point.heavy);
    Vector step = Vector::Zero(composite_.size());
    step(heavy_.parameters) = point.heavy;
    point.image = applied(step);
    point.rows = row_factors_.cwiseProduct(in_rows + point.image);
    return point;
}

RowSpaceSolver::Solution RowSpaceSolver::solve(const Vector& residual, const Vector& pull, const Vector& importance) {
    const double product_cost = composite_.cost_of_product(light_) + composite_.cost_of_product(heavy_);
    const auto light_step = [&](const Vector& rows) {
        return Vector(light_inverse_.cwiseProduct(residual - transposed(rows, light_)));
    };
    Point point{latest_rows_.size() > 0 ? latest_rows_ : Vector::Zero(pull.size())};
    const auto misfit_of = [&](const Vector& rows) {
        return Vector(applied(light_step(rows)) - softness_.cwiseProduct(rows - pull));
    };
    for (int iterations = 0; iterations < system_settings.most_iterations;) {
        // The first point meets the heavy parameters' equations, and every direction keeps them.
        const Vector earlier = point.rows;
        point = precondition(misfit_of(earlier), (residual - transposed(earlier, heavy_))(heavy_.parameters));
        point.rows += earlier;
        Vector left = misfit_of(point.rows) + point.image;
        Point direction;
        double size = 0;
        for (bool is_first = true; importance.dot(left.cwiseAbs()) > 1 && spent_ <= larger_cost_ &&
                                   iterations++ < system_settings.most_iterations && !composite_.deadline->has_passed();
             is_first = false) {
            const Point scaled = precondition(left, Vector::Zero(heavy_.size()));
            const double before = std::exchange(size, left.dot(scaled.rows));
            const double kept = size / before;
            direction = is_first ? scaled
                                 : Point{scaled.rows + kept * direction.rows, scaled.heavy + kept * direction.heavy,
                                         scaled.image + kept * direction.image};
            const Vector product = applied(light_inverse_.cwiseProduct(transposed(direction.rows, light_))) +
                                   softness_.cwiseProduct(direction.rows) - direction.image;
            const double length = size / direction.rows.dot(product);
            if (!(length > 0 && length < infinity)) {
                break;
            }
            point.rows += length * direction.rows;
            point.heavy += length * direction.heavy;
            left -= length * product;
            spent_ += product_cost;
            composite_.work += product_cost;
        }
        if (spent_ <= larger_cost_) {
            break;
        }
        heavy_count_ = std::min({2 * heavy_count_, composite_.size(), system_settings.most_dense});
        larger_cost_ = 0;
        factorise();
    }
    latest_rows_ = point.rows;
    Solution solution{light_step(point.rows), softness_.cwiseProduct(point.rows - pull)};
    solution.step(heavy_.parameters) = point.heavy;
    return solution;
}

} // namespace dcmc::runtime::linear
