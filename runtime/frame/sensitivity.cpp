#include "runtime/frame/sensitivity.hpp"

#include "runtime/support/lanes.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// A sensitivity is squared and multiplied by data, which must not overflow.
constexpr double largest_sensitivity = 1e120;

/// What is not a number says nothing.
inline void raise_to(double& sensitivity, double offer) {
    const double capped = offer > largest_sensitivity ? largest_sensitivity : offer;
    sensitivity = capped > sensitivity ? capped : sensitivity;
}

} // namespace

Sensitivity::Sensitivity(TermAtPoint& at)
    : output(Vector::Zero(at.term().rows())), share(Vector::Ones(at.term().rows())), at_(&at),
      gates_(at.circuit(), at.term().rows()) {}

void Sensitivity::measure(RowBlock block) {
    block_ = block;
    at_->load(block, false);
    gates_.clear();
    std::copy_n(output.data() + block.first, block.lanes, gates_[at_->output()]);
    for (int id = at_->output(); id >= 0; --id) {
        const Gate& gate = at_->circuit()[id];
        if (!gate.varies()) {
            continue;
        }
        if (gate.kink() != nullptr) {
            pass_through_kink(id);
        } else if (gate.op == Op::Atom) {
            pass_through_smooth_atom(id);
        } else {
            at_->gates().each_partial(id, [&](int operand, double scale, const double* factor) {
                each_lane(block.lanes, [=, to = gates_[operand], from = gates_[id]](Index i) {
                    raise_to(to[i], std::abs(scale * factor[i]) * from[i]);
                });
            });
        }
    }
}

void Sensitivity::pass_through_kink(int id) {
    const Gate& gate = at_->circuit()[id];
    const double* from = gates_[id];
    const double* top = at_->gates().value(id);
    LaneScratch lowest_taken;
    if (gate.kink()->is_polyhedral() && !gate.kink()->is_largest_argument()) {
        fill_lanes(lowest_taken.data(), block_.lanes, infinity);
        for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
            each_lane(block_.lanes,
                      [&, u = at_->gates().value(gate.arguments[k]), p = at_->gates().slope(id, k)](Index i) {
                          lowest_taken[i] = p[i] > 0 ? std::min(lowest_taken[i], u[i]) : lowest_taken[i];
                      });
        }
        top = lowest_taken.data();
    }
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        double* to = gates_[gate.arguments[k]];
        if (gate.kink()->is_polyhedral()) {
            each_lane(block_.lanes, [=, u = at_->gates().value(gate.arguments[k])](Index i) {
                raise_to(to[i], from[i] / (1 + from[i] * std::max(top[i] - u[i], 0.0)));
            });
        } else { // A norm has the curvature 1 / norm, and slopes of 1 at most.
            each_lane(block_.lanes, [=, slope = at_->gates().slope(id, k)](Index i) {
                raise_to(to[i], std::abs(slope[i]) * from[i]);
                raise_to(to[i], from[i] / std::sqrt(1 + from[i] * top[i]));
            });
        }
    }
}

/// A power above 1 has its shape from its unit alone. A logarithm or a lower power changes its shape over |u|, and an
/// atom with a scale of its own over 1, or over its distance from 0.
void Sensitivity::pass_through_smooth_atom(int id) {
    const Gate& gate = at_->circuit()[id];
    const double degree = gate.atom->degree(gate.constant);
    const bool is_restricted = degree < 1 && gate.atom->domain(gate.constant) != Domain::Any;
    const double edge = gate.atom->edge();
    const double least_distance = is_restricted ? 0 : (degree == 0 ? 1 : infinity);
    const double* from = gates_[id];
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        double* to = gates_[gate.arguments[k]];
        const double* u = at_->gates().value(gate.arguments[k]);
        const double* slope = at_->gates().slope(id, k);
        const double* curvature = at_->gates().curvature(id, k);
        each_lane(block_.lanes, [=](Index i) { raise_to(to[i], std::abs(slope[i]) * from[i]); });
        if (degree > 1 && degree != 2) {
            for (Index i = 0; i < block_.lanes; ++i) {
                raise_to(to[i], std::pow(from[i], 1 / degree));
            }
            continue;
        }
        each_lane(block_.lanes, [=](Index i) {
            const double distance = std::max(least_distance, std::abs(u[i] - edge));
            raise_to(to[i], std::sqrt(std::abs(curvature[i]) * from[i]));
            raise_to(to[i], from[i] > 0 ? 1 / distance : 0);
        });
    }
}

void Sensitivity::weights_of_form(int form, double* weights) const {
    const double* own = gates_[term().plan.form_gate[form]];
    each_lane(block_.lanes,
              [=, part = share.data() + block_.first](Index i) { weights[i] = part[i] * own[i] * own[i]; });
}

} // namespace dcmc::runtime
