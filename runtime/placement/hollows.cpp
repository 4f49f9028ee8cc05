#include "runtime/placement/hollows.hpp"

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/placement/anatomy.hpp"
#include "runtime/placement/bounded_loss.hpp"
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

class Inspection {
public:
    Inspection(const Anatomy& anatomy, std::span<const double> theta)
        : anatomy_(anatomy), term_(*anatomy.loss->source), theta_(theta), uses_(anatomy.sites.size()) {
        const DerivativePlan plan = first_order_plan(term_.circuit);
        BlockInterpreter interpreter(plan, std::min(max_lanes, term_.rows));
        std::vector<const double*> columns(term_.columns.size());
        for (Index b = 0; b < block_count(term_.rows); ++b) {
            const RowBlock block = row_block(b, term_.rows);
            std::ranges::transform(term_.columns, columns.begin(),
                                   [&](const Column& column) { return column->data() + block.first; });
            for (int f = 0; f < std::ssize(term_.forms); ++f) {
                term_.basis->apply(term_.forms[f], theta, block, interpreter.forms()[f]);
            }
            interpreter.forward({.order = Order::Gradient}, {block.lanes, columns});
            interpreter.backward(term_.weights->data() + block.first);
            note_block(interpreter, term_.weights->data() + block.first);
        }
    }

    [[nodiscard]] std::vector<Hollow> hollows() const {
        if (is_flat()) {
            return {{.kind = Hollow::Kind::FlatLoss}};
        }
        std::vector<Hollow> found;
        for (const Unit& unit : anatomy_.units) {
            if (const std::optional<Hollow::Kind> kind = kind_of(unit)) {
                found.push_back({*kind, unit.parameters});
            }
        }
        if (found.empty() && all_on_plateau_) {
            return {{.kind = Hollow::Kind::FlatLoss}};
        }
        return found;
    }

private:
    void note_block(const BlockInterpreter& interpreter, const double* weights) {
        const Index lanes = interpreter.lanes();
        const double least = std::isfinite(term_.circuit.back().range.low) ? term_.circuit.back().range.low : 0;
        size_ += lane_sum(lanes,
                          [=, loss = interpreter.output()](Index i) { return weights[i] * std::abs(loss[i] - least); });
        for (Index i = 0; i < lanes && all_on_plateau_; ++i) {
            all_on_plateau_ = is_on_plateau(interpreter, i);
        }
        for (const int residual : anatomy_.residuals) {
            residual_effect_ +=
                lane_sum(lanes, [r = interpreter.value(residual), slope = interpreter.adjoint(residual)](Index i) {
                    return std::abs(r[i] * slope[i]);
                });
        }
        for (std::size_t s = 0; s < uses_.size(); ++s) {
            const Site& site = anatomy_.sites[s];
            const double* value = interpreter.value(site.gate);
            uses_[s].effect +=
                lane_sum(lanes, [slope = interpreter.adjoint(site.gate)](Index i) { return std::abs(slope[i]); });
            for (Index i = 0; i < lanes && !site.rivals.empty(); ++i) {
                double highest = -infinity;
                for (const int rival : site.rivals) {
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

    /// In a perfect fit nothing has a slope, and the size is 0 or rounding error, which the slopes exceed.
    [[nodiscard]] bool is_negligible(double effect) const { return effect < hollow_settings.dead_share * size_; }

    [[nodiscard]] bool is_flat() const {
        const Vector theta = Eigen::Map<const Vector>(theta_.data(), std::ssize(theta_));
        return is_negligible(residual_effect_) && bounded_loss_of(anatomy_, theta).has_value();
    }

    [[nodiscard]] std::optional<Hollow::Kind> kind_of(const Unit& unit) const {
        bool is_dead = true;
        for (const int s : unit.sites) {
            const Site& site = anatomy_.sites[s];
            if (!site.rivals.empty() && term_.circuit[site.atom].kink() != nullptr) {
                const bool is_knot = site.is_located && site.rivals.size() == 1;
                if (is_knot && (uses_[s].wins == 0 || uses_[s].losses == 0)) {
                    return Hollow::Kind::KinkOutsideData;
                }
                if (uses_[s].wins == 0 && uses_[s].losses > 0) {
                    return Hollow::Kind::IdlePiece;
                }
            }
            is_dead = is_dead && is_negligible(uses_[s].effect * site.span);
        }
        return is_dead ? std::optional(Hollow::Kind::DeadUnit) : std::nullopt;
    }

    const Anatomy& anatomy_;
    const Term& term_;
    std::span<const double> theta_;
    std::vector<Use> uses_;
    /// The weighted sums of the loss above its least value, and of the sizes of r rho'(r).
    double size_ = 0;
    double residual_effect_ = 0;
    bool all_on_plateau_ = true;
};

} // namespace

std::vector<Hollow> hollows_at(const Problem& problem, std::span<const double> theta) {
    const ScaledTerm* loss = loss_of(problem);
    if (loss == nullptr || loss->source->circuit.back().curvature == Curvature::Convex) {
        return {};
    }
    const std::optional<Anatomy> anatomy = anatomy_of(problem);
    return anatomy ? Inspection(*anatomy, theta).hollows() : std::vector<Hollow>();
}

} // namespace dcmc::runtime
