#include "runtime/placement/dissection.hpp"

#include "runtime/placement/grouping.hpp"
#include "runtime/placement/home.hpp"
#include "runtime/placement/settings.hpp"
#include "runtime/scaling/units.hpp"

#include <map>

namespace dcmc::runtime {
namespace {

class Dissection {
public:
    Dissection(const ScaledTerm& loss, Index parameters)
        : term_(*loss.source), circuit_(term_.circuit), gates_(static_cast<int>(circuit_.size())), size_(parameters),
          inputs_(inputs_of(term_)), anatomy_{.loss = &loss} {}

    Anatomy run() && {
        for (const GateInputs& own : inputs_) {
            anatomy_.reads_data.push_back(own.columns.any());
        }
        find_final_atoms();
        find_amplitudes();
        find_sites();
        find_residual();
        anatomy_.units = group_sites(anatomy_, inputs_, amplitudes_);
        return std::move(anatomy_);
    }

private:
    void find_final_atoms() {
        std::vector<GateInputs> above(gates_); // What the atoms at or above a gate depend on.
        anatomy_.is_final.resize(gates_);
        for (int id = gates_ - 1; id >= 0; --id) {
            if (circuit_[id].op == Op::Atom) {
                above[id].parameters |= inputs_[id].parameters;
                above[id].columns |= inputs_[id].columns;
                anatomy_.is_final[id] = above[id] == inputs_[id];
                anatomy_.has_final_kink |= anatomy_.is_final[id] && circuit_[id].kink() != nullptr;
            }
            each_operand(circuit_[id], [&](int operand) {
                above[operand].parameters |= above[id].parameters;
                above[operand].columns |= above[id].columns;
            });
        }
    }

    /// Of two factors, the one with more amplitudes keeps them. Between equals, as in w (x - t), that without data
    /// does.
    void find_amplitudes() {
        amplitudes_ = inputs_.back().parameters;
        for (int id = 0; id < gates_; ++id) {
            if (circuit_[id].op == Op::Atom && !anatomy_.is_final[id]) {
                amplitudes_ &= ~inputs_[id].parameters;
            }
        }
        const auto claim = [&](int id) {
            return std::pair((inputs_[id].parameters & amplitudes_).count(), !anatomy_.reads_data[id]);
        };
        for (const Gate& gate : circuit_) {
            for (const Summand& summand : gate.summands) {
                if (multiplies_parameters(circuit_, summand) &&
                    claim(summand.first).first * claim(summand.second).first > 0) {
                    const int loser = claim(summand.first) < claim(summand.second) ? summand.first : summand.second;
                    amplitudes_ &= ~inputs_[loser].parameters;
                }
            }
        }
        for (int j = 0; j < size_; ++j) {
            anatomy_.is_amplitude.push_back(amplitudes_[j]);
        }
    }

    void find_sites() {
        const std::vector<double> spans = wanted_units(circuit_, anatomy_.loss->moments);
        for (int id = 0; id < gates_; ++id) {
            const Gate& gate = circuit_[id];
            for (const int argument : anatomy_.reads_data[id] ? gate.arguments : std::vector<int>()) {
                add_site(argument, id, spans[argument]);
            }
            for (const Summand& summand : gate.summands) {
                for (const int factor : {summand.first, summand.second}) {
                    if (multiplies_parameters(circuit_, summand) && anatomy_.reads_data[factor]) {
                        add_site(factor, none, spans[factor]);
                    }
                }
            }
        }
    }

    void add_site(int gate, int atom, double span) {
        const InputSet own = inputs_[gate].parameters & ~taken_;
        if (own.none()) {
            return;
        }
        taken_ |= own;
        Site site{.gate = gate,
                  .atom = atom,
                  .parameters = members_of(own),
                  .is_linear = (own & ~amplitudes_).none(),
                  .span = span > 0 ? span : 1};
        find_handles(site, own);
        site.curved = members_of(own & curved_parameters(site));
        if (atom != none && circuit_[atom].atom->increasing_part() == nullptr) {
            std::ranges::copy_if(circuit_[atom].arguments, std::back_inserter(site.rivals),
                                 [&](int piece) { return (inputs_[piece].parameters & own).none(); });
        }
        const bool has_offset = !std::ranges::all_of(site.handles, &Handle::is_slope);
        const bool meets_column =
            has_offset && atom != none && circuit_[circuit_[atom].arguments.back()].op == Op::Column;
        const bool has_own_scale = atom != none && circuit_[atom].atom->degree(circuit_[atom].constant) == 0;
        site.is_located = !site.is_linear &&
                          (site.adds_data || meets_column || !site.curved.empty() || (has_own_scale && !has_offset));
        anatomy_.sites.push_back(std::move(site));
    }

    [[nodiscard]] InputSet curved_parameters(const Site& site) const {
        InputSet in_slopes;
        InputSet in_offsets;
        InputSet in_atoms;
        for (const Handle& handle : site.handles) {
            const InputSet read =
                handle.gate == none ? InputSet().set(handle.parameter) : inputs_[handle.gate].parameters;
            (handle.is_slope ? in_slopes : in_offsets) |= read;
            in_atoms |= handle.gate != none && circuit_[handle.gate].op == Op::Atom ? read : InputSet();
        }
        return in_slopes & in_offsets & in_atoms;
    }

    /// Walks down through sums, and notes whether a factor on the way reads data.
    void find_handles(Site& site, const InputSet& own) const {
        std::map<int, bool, std::greater<>> pending{{site.gate, false}};
        const auto pass_to = [&](int operand, bool is_slope) {
            if ((inputs_[operand].parameters & own).any()) {
                pending[operand] |= is_slope;
            }
        };
        for (const auto& [id, is_slope] : pending) { // Operands come later in this order.
            const Gate& gate = circuit_[id];
            if (gate.op == Op::Form) {
                for (const FormEntry& entry : term_.forms[gate.input]) {
                    add_handle(site, own, entry.parameter, is_slope || entry.column != none);
                }
            } else if (!anatomy_.reads_data[id] && !gate.is_affine()) {
                site.handles.push_back({.gate = id, .is_slope = is_slope});
            } else {
                site.adds_data |= !is_slope && column_summand(circuit_, gate) != nullptr;
                for (const auto& [scale, first, second] : gate.summands) {
                    pass_to(first, is_slope || (second != none && anatomy_.reads_data[second]));
                    if (second != none) {
                        pass_to(second, is_slope || anatomy_.reads_data[first]);
                    }
                }
            }
        }
    }

    static void add_handle(Site& site, const InputSet& own, int parameter, bool is_slope) {
        if (const auto known = std::ranges::find(site.handles, parameter, &Handle::parameter);
            known != site.handles.end()) {
            known->is_slope |= is_slope;
        } else if (own[parameter]) {
            site.handles.push_back({.parameter = parameter, .is_slope = is_slope});
        }
    }

    void find_residual() {
        // Beneath a final atom, through sums only.
        std::vector<bool> is_exposed(gates_);
        std::vector<int> found;
        for (int id = gates_ - 1; id >= 0; --id) {
            const Gate& gate = circuit_[id];
            const bool is_residual = is_exposed[id] && column_summand(circuit_, gate) != nullptr &&
                                     gate.range.low < 0 && gate.range.high > 0;
            if (is_residual) {
                found.push_back(id);
            }
            if (anatomy_.is_final[id] || (is_exposed[id] && gate.op == Op::Sum && !is_residual)) {
                each_operand(gate, [&](int operand) { is_exposed[operand] = true; });
            }
        }
        // abs(r) is max(r, -r), in which -r may be written out again.
        const bool are_alike = std::ranges::all_of(found, [&](int id) { return inputs_[id] == inputs_[found.back()]; });
        if (found.empty() || !are_alike) {
            return;
        }
        anatomy_.residuals = found;
        std::vector<bool> bypasses(gates_);
        for (int id = 0; id < gates_; ++id) {
            bypasses[id] = circuit_[id].op == Op::Form;
            each_operand(circuit_[id], [&](int operand) { bypasses[id] = bypasses[id] || bypasses[operand]; });
            bypasses[id] = bypasses[id] && std::ranges::count(found, id) == 0;
        }
        anatomy_.residual_carries_all = !bypasses.back();
    }

    const Term& term_;
    const Circuit& circuit_;
    int gates_;
    Index size_;
    std::vector<GateInputs> inputs_;
    InputSet amplitudes_;
    InputSet taken_;
    Anatomy anatomy_;
};

} // namespace

std::optional<Anatomy> anatomy_of(const Problem& problem) {
    const ScaledTerm* loss = loss_of(problem);
    if (loss == nullptr || problem.size() > most_placed_parameters) {
        return std::nullopt;
    }
    return Dissection(*loss, problem.size()).run();
}

} // namespace dcmc::runtime
