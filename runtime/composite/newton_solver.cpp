#include "runtime/composite/newton_solver.hpp"

#include "runtime/composite/settings.hpp"
#include "runtime/support/moments.hpp"

#include <cmath>

#include <utility>

namespace dcmc::runtime::linear {
namespace {

Layout layout_of(const Composite& composite, std::span<const int> parameters, Index dense) {
    Layout layout = composite.empty_layout();
    std::ranges::for_each(parameters, [&](int j) { layout.add(j); });
    layout.dense = dense;
    return layout;
}

double most_entries_for(const Composite& composite) {
    double stored = 0;
    for (const Footprint& footprint : composite.footprints) {
        stored += footprint.dense + footprint.sparse;
    }
    return std::max(system_settings.small_entries, system_settings.most_fill * stored);
}

/// With more parameters than rows, most eigenvalues are the penalty's own. The diagonal would spread that cluster, so
/// the usual entries give way to a multiple of the penalty's. One stands out only if it outweighs the parameters per
/// row.
void follow_penalties(Assembly& assembly, const Vector& added, Index rank) {
    const auto light = std::span(assembly.layout.parameters).subspan(assembly.layout.dense);
    std::vector<double> ratios;
    for (Index k = 0; k < std::ssize(light); ++k) {
        ratios.push_back(added[light[k]] > 0 ? assembly.diagonal[k] / added[light[k]] : infinity);
    }
    const double usual = ratios.empty() ? 0 : quantile_of(ratios, 0.5);
    const double outlying =
        std::max(system_settings.clustered_ratio, static_cast<double>(light.size()) / static_cast<double>(rank));
    for (Index k = 0; k < std::ssize(light) && usual > system_settings.clustered_ratio; ++k) {
        const double own = usual * added[light[k]];
        assembly.diagonal[k] =
            own > 0 && own < infinity && assembly.diagonal[k] < outlying * own ? own : assembly.diagonal[k];
    }
}

/// Until the size of the residual is down to the target, at the pace of the latest ones. It is 0 while those are few.
double iterations_left(std::span<const double> sizes, double target) {
    const std::size_t span = std::max<std::size_t>(system_settings.paced_iterations, sizes.size() / 2);
    if (sizes.size() <= span) {
        return 0;
    }
    const double latest = std::ranges::min(sizes);
    const double pace =
        std::log(std::ranges::min(sizes.first(sizes.size() - span)) / latest) / static_cast<double>(span);
    return std::log(latest / target) / pace;
}

} // namespace

double cost_of_factor(const AssemblyWork& work, const Layout& layout, Shortcuts shortcuts) {
    const auto dense = static_cast<double>(layout.dense);
    const auto rest = static_cast<double>(layout.size() - layout.dense);
    const double border = shortcuts.omits_sparse_pairs ? 0 : rest * dense;
    return work.blocked * costs.blocked + (work.scattered + rest + border + dense * dense / 2) * costs.scattered +
           work.listed * costs.listed + dense * (dense * dense / 6 + border / 2) * costs.dense_factor;
}

NewtonSolver::Plan NewtonSolver::dense_plan(const System& system, Shortcuts shortcuts) {
    if (system.free.size() > system_settings.most_dense) {
        return {};
    }
    Plan plan{layout_of(system.composite, system.free.parameters, system.free.size()), shortcuts};
    plan.cost = cost_of_factor(system.composite.work_to_assemble(plan.layout, shortcuts), plan.layout, shortcuts);
    return plan;
}

/// Among columns that store equally much, none stands out, and only the intercepts are heavy.
NewtonSolver::Plan NewtonSolver::heavy_plan(const System& system) {
    const Composite& composite = system.composite;
    std::vector<int> order = system.free.parameters;
    const auto stored = [&](int j) { return composite.footprints[j].dense + composite.footprints[j].sparse; };
    const auto heaviest = std::min(std::ssize(order), system_settings.most_heavy + 1);
    std::partial_sort(order.begin(), order.begin() + heaviest, order.end(),
                      [&](int a, int b) { return std::pair(stored(b), a) < std::pair(stored(a), b); });
    std::sort(order.begin() + heaviest, order.end());
    Plan plan{layout_of(composite, order, 0), {.omits_sparse_pairs = true}};
    const double product = composite.cost_of_product(system.free);
    for (Index count = heaviest - 1;; count /= 2) {
        while (count > 0 && stored(order[count - 1]) == stored(order[count])) {
            --count;
        }
        plan.layout.dense = count;
        plan.cost = product / 2 + cost_of_factor(composite.work_to_assemble(plan.layout, plan.shortcuts), plan.layout,
                                                 plan.shortcuts);
        if (count == 0 || plan.cost <= system_settings.first_products * product) {
            return plan;
        }
    }
}

NewtonSolver::Plan NewtonSolver::partial_plan(const System& system) {
    const Composite& composite = system.composite;
    const auto loss =
        std::ranges::find_if(composite.terms, [](const auto& term) { return term->source.is_observed(); });
    if (loss == composite.terms.end() || (*loss)->has_kinks() || !(*loss)->source.basis->mixed_columns().empty()) {
        return {};
    }
    const Term& term = (*loss)->source;
    if (const Index sampling = term.rows / (system_settings.sampled_rows * system.free.size()); sampling > 1) {
        return dense_plan(system, {.sampling = sampling});
    }
    if (term.forms.size() == 1) {
        return {};
    }
    Plan plan{layout_of(composite, system.free.parameters, 0), {.omits_form_pairs = true}};
    const AssemblyWork work = composite.work_to_assemble(plan.layout, plan.shortcuts);
    if (work.listed <= most_entries_for(composite)) {
        const double side = static_cast<double>(system.free.size()) / static_cast<double>(term.forms.size());
        plan.cost = cost_of_factor(work, plan.layout, plan.shortcuts) + work.listed * side / 3 * costs.sparse_factor;
    }
    return plan;
}

const NewtonSolver::Plan& NewtonSolver::bordered_plan(const System& system) {
    if (bordered_) {
        return *bordered_;
    }
    const Composite& composite = system.composite;
    Plan& plan = bordered_.emplace(Plan{composite.empty_layout()});
    for (const bool is_dense : {true, false}) {
        plan.layout.dense = plan.layout.size();
        for (int j = 0; j < composite.size(); ++j) {
            if ((composite.footprints[j].dense > 0) == is_dense) {
                plan.layout.add(j);
            }
        }
    }
    const Index rest = plan.layout.size() - plan.layout.dense;
    const double most_entries = most_entries_for(composite);
    if (rest == 0 || plan.layout.dense > system_settings.most_dense ||
        static_cast<double>(rest * plan.layout.dense) > most_entries) {
        return plan;
    }
    if (const AssemblyWork work = composite.work_to_assemble(plan.layout, {}); work.listed <= most_entries) {
        double factor = 0;
        if (work.listed > 0) {
            Assembly assembly(plan.layout);
            composite.assemble(assembly);
            factor = factors_[Whole].analyse(assembly, most_entries);
        }
        plan.cost = cost_of_factor(work, plan.layout, {}) + factor * costs.sparse_factor;
    }
    return plan;
}

NewtonSolver::Plan NewtonSolver::whole_plan(const System& system) {
    const auto any_term = [&](auto predicate) { return std::ranges::any_of(system.composite.terms, predicate); };
    const bool skips_rows = use_ == Use::Rough && any_term([](const auto& term) {
                                return term->source.is_observed() && term->source.forms.size() > 1;
                            });
    Plan best = bordered_plan(system);
    best.is_exact = !any_term([](const auto& term) { return term->map->has_shifts(); });
    if (const double cost = use_ == Use::Rough ? kernel_.cost(system.composite, system.free, system.added) : infinity;
        cost < best.cost) {
        best = {.cost = cost, .is_in_rows = true};
    }
    const auto side = static_cast<double>(system.free.size());
    if (best.cost < side * side * (side / 6) * costs.dense_factor) {
        return best;
    }
    Plan dense = dense_plan(system, {.negligible_share = skips_rows ? system_settings.negligible_share : 0});
    dense.is_exact = !skips_rows;
    return dense.cost < best.cost ? dense : best;
}

double NewtonSolver::cost_of_whole_factor(Composite& composite, const Layout& free) {
    return whole_plan({composite, free, {}}).cost;
}

void NewtonSolver::make_plans(const System& system, double accuracy) {
    const bool is_first = planned_for_.empty();
    planned_for_ = system.free.parameters;
    may_echo_ = use_ == Use::Rough && EchoedProducts::suit(system.composite, system.free);
    const double affordable =
        system.composite.cost_of_product(system.free) * (may_echo_ ? system_settings.echoed_share : 1) *
        (use_ == Use::Exact
             ? system_settings.most_iterations
             : system_settings.first_products - system_settings.products_per_digit * std::log10(accuracy));
    plans_ = {Plan(), Plan(), whole_plan(system)};
    if (plans_[Whole].cost > affordable) {
        plans_[Partial] = partial_plan(system);
        if (plans_[Partial].cost > plans_[Whole].cost / 2) {
            plans_[Partial] = {};
        }
    }
    if (std::min(plans_[Whole].cost, plans_[Partial].cost) > affordable) {
        plans_[Heavy] = heavy_plan(system);
    }
    rung_ = is_first ? Heavy : rung_;
    while (rung_ < Whole && plans_[rung_].cost == infinity) {
        rung_ = static_cast<Rung>(rung_ + 1);
    }
    rung_ = plans_[rung_].cost == infinity ? Heavy : rung_;
    has_factor_ = false;
}

NewtonSolver::Rung NewtonSolver::next_rung() const {
    return rung_ == Heavy && plans_[Partial].cost < infinity ? Partial : Whole;
}

void NewtonSolver::factorise(const System& system) {
    Plan& plan = plans_[rung_];
    system.composite.work += plan.cost;
    spent_ = 0;
    is_current_ = true;
    if (plan.is_in_rows) {
        has_factor_ = kernel_.factorise(system.composite, system.free, system.added);
        plan.cost = kernel_.cost(system.composite, system.free, system.added);
        return;
    }
    Assembly assembly(plan.layout, plan.shortcuts);
    system.composite.assemble(assembly);
    for (Index place = 0; place < plan.layout.size(); ++place) {
        const int j = plan.layout.parameters[place];
        assembly.add_square(place, system.free.places[j] == none ? system_settings.holding_curvature
                                                                 : std::max(system.added[j], 0.0));
    }
    if (rung_ == Partial && !has_factor_) {
        factors_[rung_].keep_order(assembly);
    }
    if (rung_ == Heavy && system.free.size() > system.composite.rank_bound()) {
        follow_penalties(assembly, system.added, system.composite.rank_bound());
    }
    has_factor_ = factors_[rung_].factorise(assembly);
}

Vector NewtonSolver::precondition(const System& system, Vector residual) const {
    if (plans_[rung_].is_in_rows) {
        return kernel_.solve(system.composite, residual);
    }
    const Layout& free = system.free;
    const Vector common = common_moves_.take_out(residual);
    const std::vector<int>& parameters = plans_[rung_].layout.parameters;
    Vector placed(std::ssize(parameters));
    std::ranges::transform(parameters, placed.data(), [&](int j) { return residual[j]; });
    factors_[rung_].solve(placed);
    Vector result = Vector::Zero(residual.size());
    for (Index place = 0; place < placed.size(); ++place) {
        result[parameters[place]] = free.places[parameters[place]] == none ? 0 : placed[place];
    }
    common_moves_.put_back(common, result);
    return result;
}

Vector NewtonSolver::product_with(const System& system, const Vector& direction) {
    Vector product = system.composite.multiply(direction, system.free) + system.added.cwiseProduct(direction);
    for (Index j = 0; j < product.size() && system.free.size() < product.size(); ++j) {
        product[j] = system.free.places[j] == none ? 0 : product[j];
    }
    return product;
}

std::optional<EchoedProducts> NewtonSolver::echoed_products_for(const System& system) const {
    if (!may_echo_ || rung_ != Heavy || !has_factor_) {
        return std::nullopt;
    }
    const Layout& layout = plans_[Heavy].layout;
    Vector light = Vector::Zero(system.composite.size());
    light(std::vector(layout.parameters.begin() + layout.dense, layout.parameters.end())).setOnes();
    return EchoedProducts(system.composite, system.free, system.added, precondition(system, light));
}

/// The factor has lost the digits that tell such columns apart, and the products have kept them.
bool NewtonSolver::is_blurred() const {
    return use_ == Use::Rough && has_factor_ && rung_ == Whole && !plans_[rung_].is_in_rows &&
           factors_[rung_].least_pivot_share() < system_settings.blurred_pivot;
}

bool NewtonSolver::has_seen_distinct_columns() const {
    return has_factor_ && !plans_[rung_].shortcuts.omits_sparse_pairs && !plans_[rung_].is_in_rows &&
           factors_[rung_].least_pivot_share() > proof_settings.weak_pivot;
}

Vector NewtonSolver::solve(Composite& composite, const Layout& free, const Vector& residual, const Vector& added,
                           double accuracy) {
    const System system{composite, free, added};
    Vector step = Vector::Zero(composite.size());
    if (free.size() == 0) {
        return step;
    }
    if (free.parameters != planned_for_) {
        make_plans(system, accuracy);
    }
    const double product_cost = composite.cost_of_product(free);
    if (!has_factor_ || (!is_current_ && (use_ == Use::Exact || spent_ + product_cost >= plans_[rung_].cost))) {
        factorise(system);
    }
    was_direct_ = is_current_ && plans_[rung_].is_exact && added.minCoeff() >= 0 && !is_blurred();
    common_moves_ = was_direct_ ? CommonMoves() : CommonMoves(composite, free, added);
    Vector left = residual;
    const Vector terms = composite.gross.cwiseMax(residual.cwiseAbs());
    Vector direction;
    double target = 0;
    double size = 0;
    std::optional<EchoedProducts> echoed = echoed_products_for(system);
    const double echoed_cost = system_settings.echoed_share * product_cost;
    std::vector<double> sizes;
    if (echoed) {
        echoed->settle_intercept(step, left);
    }
    for (int iteration = 0;
         has_factor_ && iteration < (was_direct_ ? refinements_ + 1 : system_settings.most_iterations); ++iteration) {
        const bool climbs = (rung_ < Whole ? spent_on_rung_
                             : is_current_ ? 0
                                           : spent_) > plans_[next_rung()].cost ||
                            (echoed && iterations_left(sizes, target) * echoed_cost > plans_[next_rung()].cost);
        if (climbs) {
            has_factor_ = rung_ == Whole;
            rung_ = next_rung();
            echoed.reset();
            spent_on_rung_ = 0;
            factorise(system);
            if (!has_factor_) {
                break;
            }
        }
        Vector scaled = precondition(system, left);
        if (was_direct_ && refinements_ == 0) {
            return scaled;
        }
        const double earlier = std::exchange(size, left.dot(scaled));
        sizes.push_back(size);
        if (iteration == 0 || climbs) {
            target =
                accuracy * accuracy * (iteration == 0 && !echoed ? size : residual.dot(precondition(system, residual)));
            direction = scaled;
        } else {
            direction = scaled + size / earlier * direction;
        }
        if (!(size > target) || (iteration > 0 && composite.deadline->has_passed())) {
            break;
        }
        const double reach = terms.dot(direction.cwiseAbs());
        const bool is_noise = use_ == Use::Rough && size <= system_settings.noise_share * reach;
        if (is_noise && is_blurred()) {
            if (!is_current_) {
                factorise(system);
            }
            return has_factor_ ? Vector(step + precondition(system, left)) : step;
        }
        const Vector product = echoed ? Vector() : product_with(system, direction);
        for (double* total : {&spent_, &spent_on_rung_, &composite.work}) {
            *total += echoed ? echoed_cost : product_cost;
        }
        const double curvature = echoed
                                     ? echoed->curvature_along(direction, scaled, iteration == 0 ? 0 : size / earlier)
                                     : direction.dot(product);
        if (!(curvature > 0)) {
            return iteration == 0 ? direction : step;
        }
        if (is_noise && size / curvature * reach > composite.smooth.terms) {
            break;
        }
        step += size / curvature * direction;
        if (echoed) {
            echoed->advance(size / curvature, direction, left);
        } else {
            left -= size / curvature * product;
        }
    }
    return step;
}

} // namespace dcmc::runtime::linear
