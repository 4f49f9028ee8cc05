#include "runtime/layers/layer_sums.hpp"

#include <algorithm>
#include <map>

namespace dcmc::runtime {
namespace {

/// The compiler writes out sums up to this length wherever they are used.
constexpr std::size_t longest_repeated_sum = 4;

class Splitter {
public:
    Splitter(const ScaledTerm& term, const Circuit& circuit, const std::vector<bool>& is_weight)
        : term_(term), circuit_(circuit), is_weight_(is_weight), uses_(circuit.size()), gates_(circuit.size()) {}

    std::vector<SplitGate> split() && {
        find_multiples();
        for (int id = 0; id < std::ssize(circuit_); ++id) {
            each_operand(gate(id), [&](int operand) { ++uses_[operand]; });
        }
        gates_.back().has_slot = true;
        for (int id = static_cast<int>(circuit_.size()) - 1; id >= 0; --id) {
            if (SplitGate& own = gates_[id]; own.has_slot) {
                split(id, own);
                each_operand(own.rest, [&](int operand) { gates_[operand].has_slot = true; });
                std::ranges::stable_sort(own.products, {}, &WeightedInput::input);
                for (const WeightedInput& product : own.products) {
                    if (product.input.gate != none) {
                        gates_[product.input.gate].has_slot = true;
                    }
                }
            }
        }
        return std::move(gates_);
    }

private:
    [[nodiscard]] const Gate& gate(int id) const {
        const auto found = circuit_[id].op == Op::Sum ? multiples_.find(id) : multiples_.end();
        return found == multiples_.end() ? circuit_[id] : found->second;
    }

    /// In max(u, 0.1 u) with u = W h + b, both pieces list W h and b. As a multiple of u, the second leaves them to u.
    void find_multiples() {
        std::map<std::vector<double>, int> known;
        for (int id = 0; id < std::ssize(circuit_); ++id) {
            const Gate& sum = circuit_[id];
            if (is_weight_[id] || sum.summands.size() < 2 || sum.summands.size() > longest_repeated_sum) {
                continue;
            }
            const double scale = sum.summands[0].scale;
            std::vector<double> key{sum.constant / scale};
            for (const Summand& summand : sum.summands) {
                key.insert(key.end(), {summand.scale / scale, 1.0 * summand.first, 1.0 * summand.second});
            }
            if (const auto [place, is_new] = known.try_emplace(std::move(key), id); !is_new) {
                Gate& multiple = multiples_[id] = sum;
                multiple.constant = 0;
                multiple.summands = {{scale / circuit_[place->second].summands[0].scale, place->second}};
            }
        }
    }

    void split(int id, SplitGate& own) const {
        const Gate& source = gate(id);
        if (source.op != Op::Form && source.op != Op::Sum && !(is_weight_[id] && source.op == Op::Column)) {
            own.rest = source;
            return;
        }
        own.rest = {.op = Op::Sum, .curvature = source.curvature};
        if (is_weight_[id]) {
            own.products.push_back({.weight = id});
        } else if (source.op == Op::Form) {
            add_form(source.input, 1, own);
        } else {
            split_sum(id, own);
        }
    }

    void add_form(int form, double scale, SplitGate& own) const {
        const FormPlace place = term_.forms[form];
        const bool has_ones = term_.source->forms[form].front().column == none;
        for (int c = 0; c < term_.map_of(form).columns(); ++c) {
            const LayerInput input = c == 0 && has_ones ? LayerInput() : LayerInput{.map = place.map, .column = c};
            own.products.push_back({.input = input, .scale = scale, .entry = place.offset + c});
        }
    }

    /// A product without a weight joins no layer. Its sum keeps a slot, as the test needs of a kink's tangent.
    [[nodiscard]] bool may_multiply_out(int id) const {
        return circuit_[id].op == Op::Sum && !is_weight_[id] &&
               std::ranges::all_of(gate(id).summands, [&](const Summand& s) {
                   return s.second == none || is_weight_[s.first] || is_weight_[s.second];
               });
    }

    /// A sum that nothing else uses is multiplied out. If any product has a weight, the shifts and the forms join it.
    void split_sum(int id, SplitGate& own) const {
        std::vector<Summand> plain;
        for (std::vector<Summand> pending{{1, id}}; !pending.empty();) {
            const Summand outer = pending.back();
            pending.pop_back();
            own.rest.constant += outer.scale * gate(outer.first).constant;
            for (auto [scale, first, second] : gate(outer.first).summands) {
                scale *= outer.scale;
                if (second == none) {
                    const bool is_inner = uses_[first] == 1 && may_multiply_out(first);
                    (is_inner ? pending : plain).push_back({scale, first});
                } else if (is_weight_[first] || is_weight_[second]) {
                    const auto [weight, input] =
                        is_weight_[second] ? std::pair(second, first) : std::pair(first, second);
                    own.products.push_back({.input = {.gate = input}, .scale = scale, .weight = weight});
                } else {
                    own.rest.summands.push_back({scale, first, second});
                }
            }
        }
        const bool is_in_layer = !own.products.empty();
        for (const Summand& summand : plain) {
            if (is_in_layer && is_weight_[summand.first]) {
                own.products.push_back({.scale = summand.scale, .weight = summand.first});
            } else if (is_in_layer && uses_[summand.first] == 1 && circuit_[summand.first].op == Op::Form) {
                add_form(circuit_[summand.first].input, summand.scale, own);
            } else {
                own.rest.summands.push_back(summand);
            }
        }
    }

    const ScaledTerm& term_;
    const Circuit& circuit_;
    const std::vector<bool>& is_weight_;
    std::map<int, Gate> multiples_;
    std::vector<int> uses_;
    std::vector<SplitGate> gates_;
};

} // namespace

std::vector<bool> weight_gates(const ScaledTerm& term, const Circuit& circuit, const std::vector<bool>& is_uniform) {
    std::vector<bool> is_weight;
    for (const Gate& gate : circuit) {
        const auto is_linear_in_weight = [&](const Summand& summand) {
            return summand.second == none && is_weight[summand.first];
        };
        is_weight.push_back(gate.op == Op::Constant || (gate.op == Op::Form && term.map_of(gate.input).is_ones()) ||
                            (gate.op == Op::Column && gate.input < std::ssize(is_uniform) && is_uniform[gate.input]) ||
                            (gate.op == Op::Sum && std::ranges::all_of(gate.summands, is_linear_in_weight)));
    }
    return is_weight;
}

std::vector<SplitGate> split_gates(const ScaledTerm& term, const Circuit& circuit, const std::vector<bool>& is_weight) {
    return Splitter(term, circuit, is_weight).split();
}

} // namespace dcmc::runtime
