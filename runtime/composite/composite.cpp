#include "runtime/composite/composite.hpp"

#include "runtime/composite/settings.hpp"

#include <numeric>

#include <utility>

namespace dcmc::runtime::linear {
namespace {

std::vector<const Term*> row_terms_of(const Program& program, const SeparablePenalties& penalties) {
    std::vector<const Term*> terms;
    for (Index t = 0; t < std::ssize(program.terms); ++t) {
        if (!program.terms[t].is_constraint() && !penalties.takes(t)) {
            terms.push_back(&program.terms[t]);
        }
    }
    return terms;
}

std::vector<int> intercepts_of(const Program& program, const SeparablePenalties& penalties) {
    std::vector<int> uses(program.parameters.size());
    const Term* loss = nullptr;
    for (const Term* term : row_terms_of(program, penalties)) {
        loss = term->is_observed() ? term : loss;
        for (const Form& form : term->forms) {
            std::ranges::for_each(form, [&](const FormEntry& entry) { ++uses[entry.parameter]; });
        }
    }
    std::vector<int> intercepts;
    for (std::size_t f = 0; loss != nullptr && f < loss->forms.size(); ++f) {
        const Form& form = loss->forms[f];
        const auto own = std::ranges::find_if(form, [&](const FormEntry& entry) {
            return entry.column != none || (uses[entry.parameter] == 1 && penalties.leaves_free(entry.parameter));
        });
        if (own == form.end() || own->column != none) {
            return {};
        }
        intercepts.push_back(own->parameter);
    }
    return intercepts;
}

bool are_same(const Term& a, const Term& b) {
    const auto same_gate = [](const Gate& u, const Gate& v) {
        return u.op == v.op && u.constant == v.constant && u.input == v.input && u.summands == v.summands &&
               u.atom == v.atom && u.arguments == v.arguments && u.domain.low == v.domain.low &&
               u.domain.high == v.domain.high && u.curvature == v.curvature;
    };
    return a.basis == b.basis && a.weights == b.weights && a.columns == b.columns && a.forms == b.forms &&
           std::ranges::equal(a.circuit, b.circuit, same_gate);
}

} // namespace

Composite::Composite(const Program& program, SeparablePenalties separable, Kinks kinks, int threads)
    : penalties(std::move(separable)), intercepts(intercepts_of(program, penalties)),
      footprints(program.parameters.size()), theta(Vector::Zero(std::ssize(program.parameters))),
      thread_count(threads) {
    for (const Term* term : row_terms_of(program, penalties)) {
        terms.push_back(std::make_unique<RowTerm>(*term, intercepts, kinks, threads));
        terms.back()->map->add_footprints(footprints);
    }
    Layout all{{}, std::vector<int>(size())};
    std::iota(all.parameters.begin(), all.parameters.end(), 0);
    pass_cost_ = cost_of_product(all);
}

bool Composite::shares_terms_with(const Program& program, const SeparablePenalties& separable) const {
    return std::ssize(program.parameters) == size() &&
           std::ranges::equal(terms, row_terms_of(program, separable),
                              [](const auto& own, const Term* other) { return are_same(own->source, *other); }) &&
           std::ranges::all_of(intercepts, [&](int j) { return separable.leaves_free(j); });
}

bool Composite::has_multipliers() const {
    return std::ranges::any_of(terms, [](const auto& term) { return term->has_multipliers(); });
}

bool Composite::is_quadratic() const {
    return std::ranges::all_of(terms, [](const auto& term) { return term->is_quadratic(); });
}

Index Composite::rank_bound() const {
    Index rank = 0;
    for (const auto& term : terms) {
        rank += term->source.rows * std::ssize(term->source.forms);
    }
    return rank;
}

void Composite::move_to(Vector parameters) {
    theta = std::move(parameters);
    for (const auto& term : terms) {
        term->map->move_intercepts(theta, 1);
    }
    compute_forms();
}

Vector Composite::parameters() const {
    Vector own = theta;
    for (const auto& term : terms) {
        term->map->move_intercepts(own, -1);
    }
    return own.array() + 0.0; // No -0.
}

void Composite::compute_forms() {
    for (const auto& term : terms) {
        term->map->apply(theta, term->state.forms);
        term->state.travel = term->state.forms.lpNorm<Eigen::Infinity>();
    }
    has_slopes_ = false;
}

void Composite::differentiate(double flat_fall) {
    if (std::exchange(has_slopes_, true)) {
        return;
    }
    smooth = {};
    net.setZero(size());
    gross.setZero(size());
    for (const auto& term : terms) {
        const Sample own = term->differentiate(flat_fall);
        smooth = {smooth.value + own.value, smooth.terms + own.terms};
        term->map->add_slopes(term->adjoints, nullptr, net, &gross);
    }
    work += cost_of_pass();
}

void Composite::aim(const Stride& stride) {
    for (const auto& term : terms) {
        term->map->apply(stride.change, term->change);
    }
}

Sample Composite::try_step(const Stride& stride, double length) {
    Sample total{.value = -smooth.value};
    for (const auto& term : terms) {
        const Sample own =
            length == 0 ? Sample{0, 0, term->adjoints.cwiseProduct(term->change).sum()} : term->try_step(length);
        total = {total.value + own.value, 0, total.slope + own.slope};
    }
    for (Index j = 0; j < size(); ++j) {
        const double change = stride.change[j];
        if (change == 0 || penalties.leaves_free(j)) {
            continue;
        }
        const ScalarPenalty& shape = penalties.shape(j);
        const double end = length == 1
                               ? stride.target[j]
                               : std::clamp(theta[j] + length * change, shape.bounds().low, shape.bounds().high);
        // The slope is that of the piece which the step begins in, or arrives from.
        const auto [left, right] = shape.sides(end);
        const int piece = (change > 0) == (end == theta[j]) ? right : left;
        const double own = penalties.change(j, theta[j], end);
        const Jet jet = piece == none ? Jet() : penalties.jet(j, piece, end);
        total = {total.value + own, total.terms + std::abs(jet.slope * end) + std::abs(jet.value),
                 total.slope + jet.slope * change};
    }
    return {length == 0 ? 0 : total.value, total.terms + smooth.terms, total.slope};
}

void Composite::take_step(const Stride& stride, double length) {
    for (Index j = 0; j < size(); ++j) {
        if (stride.change[j] != 0) {
            const Interval bounds = penalties.shape(j).bounds();
            theta[j] = std::clamp(length == 1 ? stride.target[j] : theta[j] + length * stride.change[j], bounds.low,
                                  bounds.high);
        }
    }
    has_slopes_ = false;
    for (const auto& term : terms) {
        RowTerm::State& state = term->state;
        state.forms += length * term->change;
        const double largest = state.forms.lpNorm<Eigen::Infinity>();
        state.travel = std::max(state.travel, largest);
        if (state.travel > proof_settings.most_travel * largest && term->source.is_observed()) {
            term->map->apply(theta, state.forms);
            state.travel = largest;
        }
    }
}

Vector Composite::multiply(const Vector& vector, const Layout& layout) {
    Vector product = Vector::Zero(size());
    for (const auto& term : terms) {
        term->map->apply(vector, scratch_);
        term->curvature.multiply(scratch_);
        term->map->add_slopes(scratch_, &layout, product, nullptr);
    }
    return product;
}

double Composite::cost_of_product(const Layout& layout) const {
    Footprint total;
    for (const int j : layout.parameters) {
        total = {total.dense + footprints[j].dense, total.sparse + footprints[j].sparse};
    }
    auto entries = static_cast<double>(size());
    double forms = 1;
    for (const auto& term : terms) {
        entries += static_cast<double>(term->source.rows * std::ssize(term->source.forms)) / 4;
        forms = term->source.is_observed() ? static_cast<double>(term->source.forms.size()) : forms;
    }
    return total.dense * (costs.dense_read / forms + costs.dense_multiply) + total.sparse * costs.sparse_product +
           entries * costs.vector_entry;
}

void Composite::assemble(Assembly& assembly) const {
    for (const auto& term : terms) {
        term->map->assemble(term->curvature, assembly);
    }
}

AssemblyWork Composite::work_to_assemble(const Layout& layout, Shortcuts shortcuts) const {
    AssemblyWork total;
    for (const auto& term : terms) {
        term->map->count_work(term->curvature, layout, shortcuts, total);
    }
    return total;
}

const Vector& Composite::slope_scales() const {
    if (std::ranges::all_of(terms, [](const auto& term) { return term->source.basis->mixed_columns().empty(); })) {
        return gross;
    }
    if (lengths_.size() == 0) {
        lengths_.setZero(size());
        for (const auto& term : terms) {
            term->map->add_squares(Eigen::Map<const Vector>(term->source.weights->data(), term->source.rows), lengths_);
        }
        lengths_ = lengths_.cwiseMax(0).cwiseSqrt();
    }
    return lengths_;
}

const std::vector<ParameterColumn>& Composite::columns() const {
    if (!columns_) {
        columns_ = terms.size() == 1 ? terms[0]->map->columns(size()) : std::vector<ParameterColumn>();
    }
    return *columns_;
}

Vector Composite::typical_curvatures(double objective_size) const {
    Vector typical = Vector::Zero(size());
    for (const auto& term : terms) {
        const Eigen::Map<const Vector> weights(term->source.weights->data(), term->source.rows);
        const double slope = term->adjoints.lpNorm<1>();
        const double implied = term->source.is_observed() && objective_size > 0 ? slope * slope / objective_size : 0;
        const double usual = term->has_kinks() ? 0 : term->curvature.diagonal().lpNorm<1>();
        term->map->add_squares(weights * (std::max(implied, usual) / weights.sum()), typical);
    }
    return typical;
}

Vector Composite::slope_noise() const {
    Vector unused = Vector::Zero(size());
    Vector noise = Vector::Zero(size());
    for (const auto& term : terms) {
        term->map->add_slopes(term->adjoint_noise(), nullptr, unused, &noise);
    }
    return proof_settings.noise_roundings * noise;
}

} // namespace dcmc::runtime::linear
