#include "runtime/placement/placer.hpp"

#include "runtime/placement/aim.hpp"
#include "runtime/placement/home.hpp"
#include "runtime/placement/row_fit.hpp"
#include "runtime/placement/settings.hpp"

#include <Eigen/Cholesky>

namespace dcmc::runtime {
namespace {

/// The placing of one site.
class Placing {
public:
    Placing(const Problem& problem, const Anatomy& anatomy, const Site& site, const RowDraws& rows, Random& random,
            RowValues& values)
        : parameters_(problem.program->parameters), anatomy_(anatomy), circuit_(values.term().circuit), site_(site),
          rows_(rows), random_(random), values_(values) {
        std::ranges::copy_if(site.handles, std::back_inserter(slopes_), &Handle::is_slope);
    }

    /// Without a row for the offset, that stays as it is.
    void run(Index row, std::optional<Index> offset_row, double level) {
        const auto offset = std::ranges::find(site_.handles, false, &Handle::is_slope);
        const bool has_offset = offset != site_.handles.end();
        if (offset_row == row && fit_curved(row)) {
            return;
        }
        if (!slopes_.empty() && (site_.adds_data || site_.is_linear)) {
            fit_slopes(row, has_offset, level);
        } else if (!slopes_.empty()) {
            draw_slopes(row, !has_offset && random_.uniform() < settings.chance_to_measure_from_zero);
        }
        if (has_offset && offset_row) {
            const double factor = factors_in(*offset_row, {&*offset, 1})[0];
            set(*offset, value_of(*offset) + (target(level) - values_[site_.gate]) / factor);
        }
    }

private:
    static constexpr const PlacementSettings& settings = placement_settings;

    double target(double level) {
        if (!site_.rivals.empty()) {
            level = -infinity;
            for (const int rival : site_.rivals) {
                level = std::max(level, values_[rival]);
            }
        }
        const double gap = site_.span / static_cast<double>(values_.term().rows);
        const double jitter = settings.most_jitter / std::pow(settings.jitter_range, random_.uniform());
        return level + (site_.is_linear ? 0 : jitter * gap * random_.normal());
    }

    /// False if no parameter has a best value.
    bool fit_curved(Index row) {
        bool has_fitted = false;
        for (const int j : site_.curved) {
            std::vector<Index> rows{row};
            std::optional<double> best;
            while (rows.size() <= settings.most_fitted_rows &&
                   !(best = best_for_rows(values_, site_.gate, rows, j, parameters_[j].bounds))) {
                std::generate_n(std::back_inserter(rows), 3 * rows.size(), [&] { return rows_(random_); });
            }
            values_.set(j, best.value_or(values_.theta()[j]));
            has_fitted = has_fitted || best.has_value();
        }
        return has_fitted;
    }

    /// The derivatives of the site in these handles.
    Vector factors_in(Index row, std::span<const Handle> handles) {
        values_.go_to(row);
        adjoints_.assign(site_.gate + 1, 0);
        adjoints_.back() = 1;
        Vector factors = Vector::Zero(std::ssize(handles));
        for (int id = site_.gate; id >= 0; --id) {
            const Gate& gate = circuit_[id];
            if (adjoints_[id] == 0) {
                continue;
            }
            for (Index k = 0; k < factors.size(); ++k) {
                factors[k] += adjoints_[id] * (handles[k].gate == id ? 1 : slope_in(gate, handles[k].parameter));
            }
            if (!anatomy_.reads_data[id] && !gate.is_affine()) {
                continue;
            }
            for (const auto& [scale, first, second] : gate.summands) {
                adjoints_[first] += adjoints_[id] * scale * (second == none ? 1 : values_[second]);
                if (second != none) {
                    adjoints_[second] += adjoints_[id] * scale * values_[first];
                }
            }
        }
        return factors;
    }

    [[nodiscard]] double slope_in(const Gate& gate, int parameter) const {
        double slope = 0;
        if (gate.op == Op::Form) {
            for (const FormEntry& entry : values_.term().forms[gate.input]) {
                slope += entry.parameter == parameter ? values_.factor_of(entry) : 0;
            }
        }
        return slope;
    }

    /// An offset takes the first row, and the others are measured from there.
    void fit_slopes(Index row, bool has_offset, double level) {
        const Index count = std::ssize(slopes_);
        Matrix factors(count + 1, count);
        Vector misses(count + 1);
        for (Index i = 0; i <= count; ++i) {
            factors.row(i) = factors_in(i == 0 ? row : rows_(random_), slopes_);
            misses[i] = values_[site_.gate] - level;
            if (has_offset && i > 0) {
                factors.row(i) -= factors.row(0);
                misses[i] -= misses[0];
            }
        }
        const Index first = has_offset ? 1 : 0;
        const Matrix used = factors.middleRows(first, count);
        Matrix gram = used.transpose() * used;
        gram.diagonal() = (gram.diagonal().array() > 0).select(gram.diagonal() * (1 + settings.ridge), 1);
        const Vector step = gram.llt().solve(used.transpose() * misses.segment(first, count));
        for (Index k = 0; k < count; ++k) {
            set(slopes_[k], value_of(slopes_[k]) - step[k]);
        }
    }

    void draw_slopes(Index row, bool from_zero) {
        const Vector origin = from_zero ? Vector::Zero(std::ssize(slopes_)) : factors_in(row, slopes_);
        // Each slope is measured against its column's change to another row, and the nearest of some more sets all.
        Vector direction(origin.size());
        for (Index k = 0; k < origin.size(); ++k) {
            direction[k] = random_.normal() / distance(origin, Vector::Unit(origin.size(), k), 1);
        }
        direction *= site_.span / distance(origin, direction, log_uniform(random_, settings.most_width_rows)) /
                     std::pow(settings.most_widening, random_.uniform());
        for (Index k = 0; k < origin.size(); ++k) {
            set(slopes_[k], direction[k]);
        }
    }

    /// The least change along the direction, from the origin to some random rows in which it changes at all.
    double distance(const Vector& origin, const Vector& direction, int count) {
        double least = infinity;
        for (int tries = 0; count > 0 && tries < 2 * settings.most_width_rows; ++tries) {
            if (const double change = std::abs(direction.dot(factors_in(rows_(random_), slopes_) - origin));
                change > 0) {
                least = std::min(least, change);
                --count;
            }
        }
        return least;
    }

    double value_of(const Handle& handle) {
        return handle.gate == none ? values_.theta()[handle.parameter] : values_[handle.gate];
    }

    void set(const Handle& handle, double wish) {
        if (handle.gate == none) {
            assign(handle.parameter, wish);
            return;
        }
        const Interval range = circuit_[handle.gate].range;
        const Aim aim{.is_free = [&](int j) { return std::ranges::binary_search(site_.parameters, j); },
                      .assign = [&](int j, double value) { assign(j, value); },
                      .passes_products = true};
        const bool has_wrong_sign = (wish < 0 && range.low >= 0) || (wish > 0 && range.high <= 0);
        aim(values_, handle.gate, has_wrong_sign ? -wish : wish);
    }

    /// Outside the bounds, the mirror image has the right size: K + x cannot vanish, but K can equal an x.
    void assign(int parameter, double wish) {
        const auto [low, high] = parameters_[parameter].bounds;
        if (!std::isfinite(wish)) {
            return;
        }
        if (wish < low || wish > high) {
            const bool is_boxed = std::isfinite(high - low);
            wish = low <= -wish && -wish <= high ? -wish
                   : is_boxed                    ? low + (high - low) * random_.uniform()
                                                 : std::clamp(wish, low, high);
        }
        values_.set(parameter, wish);
    }

    const std::vector<Parameter>& parameters_;
    const Anatomy& anatomy_;
    const Circuit& circuit_;
    const Site& site_;
    const RowDraws& rows_;
    Random& random_;
    RowValues& values_;
    std::vector<Handle> slopes_;
    std::vector<double> adjoints_;
};

} // namespace

Placer::Placer(const Problem& problem, const Anatomy& anatomy)
    : problem_(&problem), anatomy_(&anatomy), rows_(*anatomy.loss->source), base_(home_of(problem)) {
    for (const Site& site : anatomy.sites) {
        for (const int j : site.parameters) {
            const Interval bounds = problem.program->parameters[j].bounds;
            const bool is_scale =
                !anatomy.is_amplitude[j] && std::ranges::count(site.handles, j, &Handle::parameter) == 0;
            if (is_scale && base_[j] == std::clamp(0.0, bounds.low, bounds.high)) {
                base_[j] = std::clamp(problem.coordinates.parameter_units[j], bounds.low, bounds.high);
            }
        }
    }
    RowValues values(*anatomy.loss, base_);
    for (const Site& site : anatomy.sites) {
        levels_.push_back(site.adds_data || site.atom == none ? 0 : values[site.gate]);
        if (site.is_linear && !site.adds_data) { // A margin is fitted a span from its home, on the side of less loss.
            const auto loss_at = [&](double step) {
                values.suppose({{{site.gate, levels_.back() + step}}});
                return values[static_cast<int>(values.term().circuit.size()) - 1];
            };
            levels_.back() += loss_at(site.span) < loss_at(-site.span) ? site.span : -site.span;
            values.suppose({});
        }
    }
}

Vector Placer::draw(Random& random) const {
    Vector theta = base_;
    for (const Unit& unit : anatomy_->units) {
        place(unit, rows_(random), random, theta);
    }
    return theta;
}

void Placer::place(const Unit& unit, Index row, Random& random, Vector& theta) const {
    for (const int s : unit.sites) {
        const Site& site = anatomy_->sites[s];
        if (s == unit.sites[0] || site.rivals.empty()) {
            if (!site.curved.empty()) { // Its other parameters may be those of a dead unit.
                theta(site.parameters) = base_(site.parameters);
            }
            place(site, row, row, random, theta);
        } else if (anatomy_->loss->source->circuit[site.atom].kink() != nullptr) {
            place(site, row, rows_(random), random, theta);
        } else {
            theta(site.parameters) = base_(site.parameters);
            place(site, row, std::nullopt, random, theta);
        }
    }
    for (const int j : unit.amplitudes) {
        const Interval bounds = problem_->program->parameters[j].bounds;
        theta[j] = bounds.excludes_zero() ? theta[j] : 0;
    }
}

void Placer::place(const Site& site, Index row, std::optional<Index> offset_row, Random& random, Vector& theta) const {
    RowValues values(*anatomy_->loss, std::move(theta));
    const double level = levels_[&site - anatomy_->sites.data()];
    Placing(*problem_, *anatomy_, site, rows_, random, values).run(row, offset_row, level);
    theta = values.theta();
}

} // namespace dcmc::runtime
