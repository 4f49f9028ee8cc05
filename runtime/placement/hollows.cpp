#include "runtime/placement/hollows.hpp"

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/placement/bounded_loss.hpp"
#include "runtime/placement/dissection.hpp"
#include "runtime/placement/home.hpp"
#include "runtime/placement/settings.hpp"
#include "runtime/support/lanes.hpp"

namespace dcmc::runtime {
namespace {

/// What all the rows make of one site.
struct Use {
    /// The rows in which it is above all of its rivals, and below one.
    double wins = 0;
    double losses = 0;
    /// The weighted sum of the sizes of its adjoint.
    double effect = 0;
};

/// Those of a site. In abs(x - t), which is max(x - t, t - x), both pieces read the knot, and are rivals all the same.
std::vector<int> rivals_of(const Site& site, const Circuit& circuit) {
    std::vector<int> rivals = site.rivals;
    if (rivals.empty() && site.atom != none && circuit[site.atom].kink() != nullptr &&
        circuit[site.atom].kink()->is_largest_argument()) {
        std::ranges::remove_copy(circuit[site.atom].arguments, std::back_inserter(rivals), site.gate);
    }
    return rivals;
}

/// Visits each block of rows, with its first row, after a pass with slopes.
void sweep(const Term& term, std::span<const double> theta,
           const std::function<void(const BlockInterpreter&, Index)>& visit) {
    const DerivativePlan plan = first_order_plan(term.circuit);
    BlockInterpreter interpreter(plan, std::min(max_lanes, term.rows));
    std::vector<const double*> columns(term.columns.size());
    for (Index b = 0; b < block_count(term.rows); ++b) {
        const RowBlock block = row_block(b, term.rows);
        std::ranges::transform(term.columns, columns.begin(),
                               [&](const Column& column) { return column->data() + block.first; });
        for (int f = 0; f < std::ssize(term.forms); ++f) {
            term.basis->apply(term.forms[f], theta, block, interpreter.forms()[f]);
        }
        interpreter.forward({.order = Order::Gradient}, {block.lanes, columns});
        interpreter.backward(term.weights->data() + block.first);
        visit(interpreter, block.first);
    }
}

class Inspection {
public:
    Inspection(const Problem& problem, const Anatomy& anatomy, std::span<const double> theta)
        : problem_(problem), anatomy_(anatomy), term_(*anatomy.loss->source),
          theta_(Eigen::Map<const Vector>(theta.data(), std::ssize(theta))), uses_(anatomy.sites.size()) {
        sweep(term_, theta, [&](const BlockInterpreter& interpreter, Index first) {
            note_losses(interpreter, term_.weights->data() + first);
            note_sites(interpreter);
        });
    }

    [[nodiscard]] std::vector<Hollow> hollows() const {
        if (is_flat()) {
            return {{.kind = Hollow::Kind::FlatLoss, .rows = rows_inside_}};
        }
        std::vector<Hollow> found;
        for (const Unit& unit : anatomy_.units) {
            if (const std::optional<Hollow::Kind> kind = kind_of(unit)) {
                found.push_back({*kind, unit.parameters});
            }
        }
        if (found.empty() && all_on_plateau_) {
            found.push_back({.kind = Hollow::Kind::FlatLoss});
        }
        return found;
    }

private:
    static constexpr const HollowSettings& settings = hollow_settings;

    void note_losses(const BlockInterpreter& interpreter, const double* weights) {
        const double least = std::isfinite(term_.circuit.back().range.low) ? term_.circuit.back().range.low : 0;
        for (Index i = 0; i < interpreter.lanes(); ++i) {
            const double size = weights[i] * std::abs(losses_.emplace_back(interpreter.output()[i]) - least);
            double effect = 0; // The size of r rho'(r).
            for (const int residual : anatomy_.residuals) {
                effect += std::abs(interpreter.value(residual)[i] * interpreter.adjoint(residual)[i]);
            }
            size_ += size;
            rows_inside_ += effect < settings.flat_share * size ? 0 : 1;
            all_on_plateau_ = all_on_plateau_ && is_on_plateau(interpreter, i);
        }
    }

    void note_sites(const BlockInterpreter& interpreter) {
        for (std::size_t s = 0; s < uses_.size(); ++s) {
            const Site& site = anatomy_.sites[s];
            const double* value = interpreter.value(site.gate);
            uses_[s].effect += lane_sum(
                interpreter.lanes(), [slope = interpreter.adjoint(site.gate)](Index i) { return std::abs(slope[i]); });
            const std::vector<int> rivals = rivals_of(site, term_.circuit);
            for (Index i = 0; i < interpreter.lanes() && !rivals.empty(); ++i) {
                double highest = -infinity;
                for (const int rival : rivals) {
                    highest = std::max(highest, interpreter.value(rival)[i]);
                }
                uses_[s].wins += value[i] > highest ? 1 : 0;
                uses_[s].losses += value[i] < highest ? 1 : 0;
            }
        }
    }

    /// Whether the row's loss has no slope at all, and is nearer to its largest value than to its least.
    [[nodiscard]] bool is_on_plateau(const BlockInterpreter& interpreter, Index lane) const {
        for (int id = 0; id < std::ssize(term_.circuit); ++id) {
            if (term_.circuit[id].op == Op::Form && interpreter.adjoint(id)[lane] != 0) {
                return false;
            }
        }
        const auto [low, high] = term_.circuit.back().range;
        return high - interpreter.output()[lane] <= interpreter.output()[lane] - low && std::isfinite(high);
    }

    [[nodiscard]] bool is_negligible(double effect) const { return effect <= settings.dead_share * size_; }

    [[nodiscard]] bool is_flat() const {
        return rows_inside_ <= settings.exact_rows_per_parameter * theta_.size() &&
               static_cast<double>(rows_inside_) <= settings.most_share_inside * static_cast<double>(term_.rows) &&
               bounded_loss_of(anatomy_, theta_).has_value();
    }

    /// The parameters move by unlike shares, so that they do not make up for each other.
    [[nodiscard]] bool ignores_moves(const Unit& unit) const {
        double change = 0;
        for (double share : {settings.probe, -settings.probe}) {
            Vector moved = theta_;
            for (const int j : unit.parameters) {
                const Interval bounds = problem_.program->parameters[j].bounds;
                moved[j] =
                    std::clamp(moved[j] + share * problem_.coordinates.parameter_units[j], bounds.low, bounds.high);
                share *= settings.probe_ratio;
            }
            sweep(term_, span_of(moved), [&](const BlockInterpreter& interpreter, Index first) {
                change += lane_sum(interpreter.lanes(), [&](Index i) {
                    return (*term_.weights)[first + i] * std::abs(interpreter.output()[i] - losses_[first + i]);
                });
            });
        }
        return is_negligible(change / settings.probe);
    }

    [[nodiscard]] std::optional<Hollow::Kind> kind_of(const Unit& unit) const {
        bool is_dead = true;
        for (const int s : unit.sites) {
            const Site& site = anatomy_.sites[s];
            // A centre of k-medians may have all rows on one side. It has no amplitude.
            const std::size_t rivals = (unit.amplitudes.empty() ? site.rivals : rivals_of(site, term_.circuit)).size();
            if (rivals > 0 && term_.circuit[site.atom].kink() != nullptr) {
                const bool is_knot = site.is_located && rivals == 1;
                if (is_knot && (uses_[s].wins == 0 || uses_[s].losses == 0)) {
                    return Hollow::Kind::KinkOutsideData;
                }
                if (uses_[s].wins == 0 && uses_[s].losses > 0) {
                    return Hollow::Kind::IdlePiece;
                }
            }
            is_dead = is_dead && is_negligible(uses_[s].effect * site.span);
        }
        return is_dead && ignores_moves(unit) ? std::optional(Hollow::Kind::DeadUnit) : std::nullopt;
    }

    const Problem& problem_;
    const Anatomy& anatomy_;
    const Term& term_;
    Vector theta_;
    std::vector<Use> uses_;
    std::vector<double> losses_;
    /// The weighted sum of the loss above its least value.
    double size_ = 0;
    /// The rows whose residuals are not on a flat part of the loss.
    Index rows_inside_ = 0;
    bool all_on_plateau_ = true;
};

} // namespace

std::vector<Hollow> hollows_at(const Problem& problem, std::span<const double> theta) {
    const ScaledTerm* loss = loss_of(problem);
    if (loss == nullptr || loss->source->circuit.back().curvature == Curvature::Convex) {
        return {};
    }
    const std::optional<Anatomy> anatomy = anatomy_of(problem);
    return anatomy ? Inspection(problem, *anatomy, theta).hollows() : std::vector<Hollow>();
}

} // namespace dcmc::runtime
