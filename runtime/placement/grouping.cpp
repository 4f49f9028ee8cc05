#include "runtime/placement/grouping.hpp"

#include <map>

namespace dcmc::runtime {
namespace {

class Grouping {
public:
    Grouping(const Anatomy& anatomy, const std::vector<GateInputs>& inputs, const InputSet& amplitudes)
        : anatomy_(anatomy), circuit_(anatomy.loss->source->circuit), gates_(static_cast<int>(circuit_.size())),
          inputs_(inputs), amplitudes_(amplitudes) {}

    [[nodiscard]] std::vector<Unit> run() const {
        std::vector<Unit> units;
        const std::vector<int> roots = unit_roots();
        std::map<int, std::size_t> places;
        for (int s = 0; s < std::ssize(anatomy_.sites); ++s) {
            if (const Site& site = anatomy_.sites[s]; !site.is_linear && !site.handles.empty()) {
                const std::size_t place = places.try_emplace(roots[site.gate], places.size()).first->second;
                units.resize(places.size());
                Unit& unit = units[place];
                unit.sites.push_back(s);
                std::ranges::copy_if(site.parameters, std::back_inserter(unit.parameters),
                                     [&](int j) { return !amplitudes_[j]; });
            }
        }
        for (int u = 0; u < std::ssize(units); ++u) {
            Unit& unit = units[u];
            unit.amplitudes = amplitudes_on(unit.parameters[0]);
            const auto is_alike = [&](const Unit& other) { return are_alike(unit, other); };
            unit.kind = static_cast<int>(std::ranges::find_if(units, is_alike) - units.begin());
        }
        return units;
    }

private:
    /// The summands of a sum form one unit if they read different columns and have no amplitudes, as the squares of a
    /// distance do.
    [[nodiscard]] bool joins_its_summands(const Gate& gate) const {
        InputSet seen;
        int parts = 0;
        bool are_apart = true;
        for (const auto& [scale, first, second] : gate.summands) {
            const GateInputs& other = inputs_[second == none ? first : second];
            const InputSet parameters = inputs_[first].parameters | other.parameters;
            const InputSet columns = inputs_[first].columns | other.columns;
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

    [[nodiscard]] std::vector<int> amplitudes_on(int parameter) const {
        InputSet found;
        for (const Gate& gate : circuit_) {
            for (const Summand& summand : gate.summands) {
                if (!multiplies_parameters(circuit_, summand)) {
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
        return members_of(found);
    }

    [[nodiscard]] bool are_alike(const Unit& a, const Unit& b) const {
        const auto shape = [&](int s) {
            const Site& site = anatomy_.sites[s];
            return std::tuple(site.atom == none ? nullptr : circuit_[site.atom].atom, site.parameters.size(),
                              inputs_[site.gate].columns);
        };
        return a.parameters.size() == b.parameters.size() && std::ranges::equal(a.sites, b.sites, {}, shape, shape);
    }

    const Anatomy& anatomy_;
    const Circuit& circuit_;
    int gates_;
    const std::vector<GateInputs>& inputs_;
    const InputSet& amplitudes_;
};

} // namespace

std::vector<Unit> group_sites(const Anatomy& anatomy, const std::vector<GateInputs>& inputs,
                              const InputSet& amplitudes) {
    return Grouping(anatomy, inputs, amplitudes).run();
}

} // namespace dcmc::runtime
