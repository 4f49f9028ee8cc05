#include "runtime/linear/projected_step.hpp"

#include "runtime/composite/settings.hpp"
#include "runtime/support/rounding.hpp"

namespace dcmc::runtime::linear {
namespace {

class ProjectedStep {
public:
    ProjectedStep(Composite& composite, const Vector& damping)
        : composite_(composite), downhill_(Vector::Zero(composite.size())), added_(downhill_),
          spans_(composite.penalties.has_corners() ? composite.size() : 0), is_free_(composite.size()) {
        std::vector<std::pair<double, int>> entering;
        Index support = 0;
        for (int j = 0; j < composite.size(); ++j) {
            const Leftover left = composite.penalties.leftover(j, composite.theta[j], composite.net[j]);
            if (left.piece == none) {
                continue;
            }
            is_free_[j] = true;
            downhill_[j] = -left.slope;
            added_[j] = left.curvature + (damping.size() == 0 ? 0 : damping[j]);
            if (!spans_.empty()) {
                spans_[j] = composite.penalties.shape(j).smooth_span(left.piece);
                if (composite.theta[j] == spans_[j].low || composite.theta[j] == spans_[j].high) {
                    entering.emplace_back(-std::abs(left.slope) / composite.slope_scales()[j], j);
                } else {
                    ++support;
                }
            }
        }
        const Index admitted = std::min(std::ssize(entering), std::max(step_settings.least_entering, 2 * support));
        std::nth_element(entering.begin(), entering.begin() + admitted, entering.end());
        for (const auto& [rank, j] : std::span(entering).subspan(admitted)) {
            is_free_[j] = false;
            downhill_[j] = added_[j] = 0;
        }
    }

    Stride find(NewtonSolver& solver, double accuracy) {
        const Vector first = solver.solve(composite_, free_layout(), downhill_, added_, accuracy);
        Stride stride = clipped(first);
        Vector wanted = first;
        const auto is_cut = [&] {
            return (wanted - stride.change).cwiseAbs().dot(composite_.gross) >
                   step_settings.harmless_cut * wanted.cwiseAbs().dot(composite_.gross);
        };
        for (int round = 0; round < step_settings.corrections && is_cut() && hold_clipped(stride); ++round) {
            const Layout free = free_layout();
            Vector held = stride.change;
            Vector residual = Vector::Zero(held.size());
            std::ranges::for_each(free.parameters, [&](int j) { held[j] = 0; });
            const Vector pull = held.isZero(0) ? held : composite_.multiply(held, free);
            std::ranges::for_each(free.parameters, [&](int j) { residual[j] = downhill_[j] - pull[j]; });
            wanted = held + solver.solve(composite_, free, residual, added_, accuracy);
            stride = clipped(wanted);
        }
        // Short enough, the first direction loses only those entries that went uphill.
        for (double length = 1; !(downhill_.dot(stride.change) > 0) && length > rounding_error; length /= 2) {
            stride = clipped(length * first);
        }
        return stride;
    }

private:
    [[nodiscard]] Layout free_layout() const {
        Layout layout = composite_.empty_layout();
        for (int j = 0; j < composite_.size(); ++j) {
            if (is_free_[j]) {
                layout.add(j);
            }
        }
        return layout;
    }

    [[nodiscard]] Stride clipped(const Vector& change) const {
        Stride stride{composite_.theta + change, change};
        for (Index j = 0; j < std::ssize(spans_); ++j) {
            const double end = change[j] > 0 ? spans_[j].high : spans_[j].low;
            if (change[j] != 0 && std::abs(change[j]) >= std::abs(end - composite_.theta[j])) {
                stride.target[j] = end;
                stride.change[j] = end - composite_.theta[j];
            }
        }
        return stride;
    }

    /// Whether the step has ended on the kink of any free parameter.
    bool hold_clipped(const Stride& stride) {
        bool has_any = false;
        for (Index j = 0; j < std::ssize(spans_); ++j) {
            if (is_free_[j] && (stride.target[j] == spans_[j].low || stride.target[j] == spans_[j].high)) {
                is_free_[j] = false;
                has_any = true;
            }
        }
        return has_any;
    }

    Composite& composite_;
    Vector downhill_;
    Vector added_;
    /// How far each parameter may go. It is empty if no penalty has a corner.
    std::vector<Interval> spans_;
    std::vector<bool> is_free_;
};

} // namespace

Stride projected_newton_step(Composite& composite, NewtonSolver& solver, const Vector& damping, double accuracy) {
    return ProjectedStep(composite, damping).find(solver, accuracy);
}

} // namespace dcmc::runtime::linear
