#include "runtime/placement/anatomy.hpp"

#include "runtime/placement/home.hpp"
#include "runtime/placement/settings.hpp"
#include "runtime/scaling/units.hpp"

#include <bitset>
#include <map>

namespace dcmc::runtime {
namespace {

using Set = std::bitset<most_placed_parameters>;

std::vector<int> members_of(const Set& set, Index size) {
    std::vector<int> members;
    for (int j = 0; j < size; ++j) {
        if (set[j]) {
            members.push_back(j);
        }
    }
    return members;
}

/// What a gate depends on.
struct Inputs {
    Set parameters;
    Set columns;

    bool operator==(const Inputs&) const = default;
};

class Dissection {
public:
    Dissection(const ScaledTerm& loss, Index parameters)
        : term_(*loss.source), circuit_(term_.circuit), gates_(static_cast<int>(circuit_.size())),
          size_(parameters), anatomy_{.loss = &loss} {}

    Anatomy run() && {
        find_inputs();
        find_final_atoms();
        find_amplitudes();
        find_sites();
        find_residual();
        find_units();
        return std::move(anatomy_);
    }

private:
    [[nodiscard]] bool multiplies_parameters(const Summand& summand) const {
        return summand.second != none && circuit_[summand.second].varies();
    }

    void find_inputs() {
        std::map<const std::vector<double>*, std::size_t> numbers;
        const auto number_of = [&](const Column& column) {
            return numbers.try_emplace(column.get(), numbers.size() % most_placed_parameters).first->second;
        };
        for (const Gate& gate : circuit_) {
            Inputs own;
            if (gate.op == Op::Column) {
                own.columns.set(number_of(term_.columns[gate.input]));
            }
            for (const FormEntry& entry : gate.op == Op::Form ? term_.forms[gate.input] : Form()) {
                own.parameters.set(entry.parameter);
                if (entry.column != none) {
                    own.columns.set(number_of(term_.basis->dense_columns()[entry.column]));
                }
            }
            each_operand(gate, [&](int operand) {
                own.parameters |= inputs_[operand].parameters;
                own.columns |= inputs_[operand].columns;
            });
            inputs_.push_back(own);
            anatomy_.reads_data.push_back(own.columns.any());
        }
    }

    void find_final_atoms() {
        std::vector<Inputs> above(gates_); // What the atoms at or above a gate depend on.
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
                if (multiplies_parameters(summand) && claim(summand.first).first * claim(summand.second).first > 0) {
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
                    if (multiplies_parameters(summand) && anatomy_.reads_data[factor]) {
                        add_site(factor, none, spans[factor]);
                    }
                }
            }
        }
    }

    void add_site(int gate, int atom, double span) {
        const Set own = inputs_[gate].parameters & ~taken_;
        if (own.none()) {
            return;
        }
        taken_ |= own;
        Site site{.gate = gate,
                  .atom = atom,
                  .parameters = members_of(own, size_),
                  .is_linear = (own & ~amplitudes_).none(),
                  .span = span > 0 ? span : 1};
        find_handles(site, own);
        site.curved = members_of(own & curved_parameters(site), size_);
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

    [[nodiscard]] Set curved_parameters(const Site& site) const {
        Set in_slopes;
        Set in_offsets;
        Set in_atoms;
        for (const Handle& handle : site.handles) {
            const Set read = handle.gate == none ? Set().set(handle.parameter) : inputs_[handle.gate].parameters;
            (handle.is_slope ? in_slopes : in_offsets) |= read;
            in_atoms |= handle.gate != none && circuit_[handle.gate].op == Op::Atom ? read : Set();
        }
        return in_slopes & in_offsets & in_atoms;
    }

    /// Walks down through sums, and notes whether a factor on the way reads data.
    void find_handles(Site& site, const Set& own) const {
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

    static void add_handle(Site& site, const Set& own, int parameter, bool is_slope) {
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

    /// The summands of a sum form one unit if they read different columns and have no amplitudes, as the squares of a
    /// distance do.
    [[nodiscard]] bool joins_its_summands(const Gate& gate) const {
        Set seen;
        int parts = 0;
        bool are_apart = true;
        for (const auto& [scale, first, second] : gate.summands) {
            const Inputs& other = inputs_[second == none ? first : second];
            const Set parameters = inputs_[first].parameters | other.parameters;
            const Set columns = inputs_[first].columns | other.columns;
            if ((parameters & ~amplitudes_).any() && columns.any()) {
                ++parts;
                are_apart = are_apart && (parameters & amplitudes_).none() && (columns & seen).none();
                seen |= columns;
            }
        }
        return parts < 2 || are_apart;
    }

    /// For each gate, the highest gate of its unit. The pieces of a maximum begin units of their own.
    [[nodiscard]] std::vector<int> unit_roots() const {
        std::vector<int> roots(gates_, none);
        for (int id = gates_ - 1; id >= 0; --id) {
            const Gate& gate = circuit_[id];
            roots[id] = roots[id] == none ? id : roots[id];
            const auto varies = [&](int argument) { return circuit_[argument].varies(); };
            const bool splits = gate.op == Op::Sum ? !joins_its_summands(gate) || is_residual(id)
                                                   : std::ranges::count_if(gate.arguments, varies) > 1 &&
                                                         gate.atom->increasing_part() == nullptr;
            const auto hand_down = [&](int operand, int root) {
                roots[operand] = roots[operand] == none ? root : roots[operand];
            };
            for (const auto& [scale, first, second] : gate.summands) {
                const int root = splits ? std::max(first, second) : roots[id];
                hand_down(first, root);
                hand_down(second == none ? first : second, root);
            }
            for (const int argument : gate.arguments) {
                hand_down(argument, splits ? argument : roots[id]);
            }
        }
        return roots;
    }

    [[nodiscard]] bool is_residual(int gate) const { return std::ranges::count(anatomy_.residuals, gate) > 0; }

    void find_units() {
        const std::vector<int> roots = unit_roots();
        std::map<int, std::size_t> places;
        for (int s = 0; s < std::ssize(anatomy_.sites); ++s) {
            if (const Site& site = anatomy_.sites[s]; !site.is_linear && !site.handles.empty()) {
                const std::size_t place = places.try_emplace(roots[site.gate], places.size()).first->second;
                anatomy_.units.resize(places.size());
                Unit& unit = anatomy_.units[place];
                unit.sites.push_back(s);
                std::ranges::copy_if(site.parameters, std::back_inserter(unit.parameters),
                                     [&](int j) { return !amplitudes_[j]; });
            }
        }
        for (int u = 0; u < std::ssize(anatomy_.units); ++u) {
            Unit& unit = anatomy_.units[u];
            unit.amplitudes = amplitudes_on(unit.parameters[0]);
            const auto is_alike = [&](const Unit& other) { return are_alike(unit, other); };
            unit.kind = static_cast<int>(std::ranges::find_if(anatomy_.units, is_alike) - anatomy_.units.begin());
        }
    }

    [[nodiscard]] std::vector<int> amplitudes_on(int parameter) const {
        Set found;
        for (const Gate& gate : circuit_) {
            for (const Summand& summand : gate.summands) {
                if (!multiplies_parameters(summand)) {
                    continue;
                }
                for (const auto& [one, other] :
                     {std::pair(summand.first, summand.second), std::pair(summand.second, summand.first)}) {
                    if (inputs_[one].parameters[parameter] && !is_residual(other)) {
                        found |= inputs_[other].parameters & amplitudes_;
                    }
                }
            }
        }
        return members_of(found, size_);
    }

    [[nodiscard]] bool are_alike(const Unit& a, const Unit& b) const {
        const auto shape = [&](int s) {
            const Site& site = anatomy_.sites[s];
            return std::tuple(site.atom == none ? nullptr : circuit_[site.atom].atom, site.parameters.size(),
                              inputs_[site.gate].columns);
        };
        return a.parameters.size() == b.parameters.size() && std::ranges::equal(a.sites, b.sites, {}, shape, shape);
    }

    const Term& term_;
    const Circuit& circuit_;
    int gates_;
    Index size_;
    std::vector<Inputs> inputs_;
    Set amplitudes_;
    Set taken_;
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
