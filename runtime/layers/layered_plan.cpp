#include "runtime/layers/layered_plan.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/layers/layer_sums.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace dcmc::runtime {
namespace {

/// In multiplications of a layer, the time of an atom's argument and of a summand, forwards and backwards.
constexpr double argument_cost = 16;
constexpr double summand_cost = 6;

/// The gates that the output falls with, through linear sums alone.
std::vector<bool> subtracted_gates(const Circuit& circuit) {
    std::vector<double> factors(circuit.size());
    factors.back() = 1;
    std::vector<bool> is_subtracted(circuit.size());
    for (Index id = std::ssize(circuit) - 1; id >= 0; --id) {
        is_subtracted[id] = factors[id] < 0;
        for (const Summand& summand : circuit[id].summands) {
            factors[summand.first] += summand.second == none ? summand.scale * factors[id] : 0;
        }
    }
    return is_subtracted;
}

/// Whether the gate is a power, times a number and plus another.
bool is_scaled_power(const Circuit& circuit, int id) {
    while (circuit[id].summands.size() == 1) {
        id = circuit[id].summands[0].first;
    }
    return circuit[id].atom == &atoms::power();
}

class PlanBuilder {
public:
    /// `origin` has the source gate of each gate, and is empty for the source itself.
    PlanBuilder(const ScaledTerm& term, const Circuit& circuit, std::span<const Frozen> frozen,
                std::span<const int> origin)
        : term_(term), circuit_(circuit), frozen_(frozen), origin_(origin), columns_(std::ssize(term.source->columns)),
          outermost_(outermost_curvature(circuit)), subtracted_(subtracted_gates(circuit)),
          fixed_place_(frozen.size(), none) {
        const std::vector<bool> is_source_weight = weight_gates(term, term.plan.circuit);
        std::vector<bool> is_uniform(columns_);
        for (const Frozen& number : frozen) {
            is_uniform.push_back(number.source == Frozen::Source::Value && is_source_weight[number.gate]);
        }
        gates_ = split_gates(term, circuit, weight_gates(term, circuit, is_uniform));
        plan_.slot_of.assign(circuit.size(), none);
        plan_.step_of.assign(circuit.size(), none);
    }

    LayeredPlan build() && {
        for (int id = 0; id < std::ssize(circuit_); ++id) {
            if (gates_[id].has_slot) {
                add_gate(id);
            }
        }
        plan_.output = plan_.slot_of.back();
        place_derivatives();
        for (std::size_t l = 0; l < plan_.layers.size(); ++l) {
            place_weights(plan_.layers[l], members_[l]);
        }
        plan_.to_weights = sparse_matrix(weights_, term_.coefficients.cols(), learned_);
        plan_.fixed_weights = sparse_matrix(weights_, 1 + std::ssize(plan_.frozen_weights), fixed_);
        return std::move(plan_);
    }

private:
    int new_slot(bool varies) {
        plan_.varies.push_back(varies);
        return static_cast<int>(plan_.varies.size()) - 1;
    }

    int slot_of(const LayerInput& input) {
        if (input.gate != none) {
            return plan_.slot_of[input.gate];
        }
        const auto [place, is_new] = input_slots_.try_emplace(input);
        if (is_new) {
            place->second = new_slot(false);
            if (input.map == none) {
                plan_.constant_slots.emplace_back(place->second, 1);
            } else {
                plan_.data_slots.push_back({place->second, input.map, input.column});
            }
        }
        return place->second;
    }

    /// A layer runs where its first row stands, for all of its inputs come before that.
    int add_to_layer(int id) {
        std::vector<LayerInput> inputs;
        for (const WeightedInput& product : gates_[id].products) {
            if (inputs.empty() || inputs.back() != product.input) {
                inputs.push_back(product.input);
            }
        }
        const auto [place, is_new] = layers_.try_emplace(std::move(inputs), static_cast<int>(plan_.layers.size()));
        if (is_new) {
            plan_.steps.push_back({.layer = place->second});
            Layer& layer = plan_.layers.emplace_back();
            for (const LayerInput& input : place->first) {
                layer.inputs.push_back(slot_of(input));
            }
            members_.emplace_back();
        }
        members_[place->second].push_back(id);
        return plan_.layers[place->second].outputs.emplace_back(new_slot(circuit_[id].varies()));
    }

    void add_gate(int id) {
        Gate gate = std::move(gates_[id].rest);
        each_operand(gate, [&](int& operand) { operand = plan_.slot_of[operand]; });
        int& slot = plan_.slot_of[id];
        if (!gates_[id].products.empty()) {
            slot = add_to_layer(id);
            if (gate.summands.empty() && gate.constant == 0) {
                return;
            }
            gate.summands.push_back({1, slot});
        }
        slot = new_slot(circuit_[id].varies());
        if (gate.op == Op::Constant) {
            plan_.constant_slots.emplace_back(slot, gate.constant);
        } else if (gate.op == Op::Column && gate.input < columns_) {
            plan_.data_slots.push_back({slot, none, gate.input});
        } else if (gate.op == Op::Column) {
            plan_.frozen_slots.push_back({slot, frozen_[gate.input - columns_]});
        } else {
            const bool is_pair =
                gate.kink() != nullptr && gate.kink()->is_largest_argument() && gate.arguments.size() == 2;
            const bool is_cap = is_pair && subtracted_[id] && !plan_.varies[gate.arguments[1]];
            plan_.step_of[id] = static_cast<int>(plan_.steps.size());
            plan_.steps.push_back({.gate = std::move(gate),
                                   .result = slot,
                                   .is_pair = is_pair,
                                   .is_cap = is_cap,
                                   .caps_power = is_cap && is_scaled_power(circuit_, circuit_[id].arguments[0]),
                                   .is_outermost = outermost_[id],
                                   .unit = term_.unit(origin_.empty() ? id : origin_[id], 0)});
        }
    }

    void place_derivatives() {
        auto next = static_cast<int>(plan_.varies.size());
        const auto take = [](int& counter, int count) { return std::exchange(counter, counter + count); };
        for (LayeredStep& step : plan_.steps) {
            const auto arity = static_cast<int>(step.gate.arguments.size());
            step.slopes = take(next, arity);
            step.curvatures = take(next, step.is_pair ? 1 : arity);
            step.couplings = take(next, step.is_pair ? 0 : arity);
            if (step.gate.is_nonsmooth()) {
                step.first_multiplier = take(plan_.multipliers, step.is_pair ? 1 : arity);
            }
        }
        plan_.slots = next;
    }

    /// Calls `visit(k, product)` with the number of each product's input.
    template <typename Visit> void each_product(int id, Visit visit) const {
        const std::vector<WeightedInput>& products = gates_[id].products;
        for (Index p = 0, k = 0; p < std::ssize(products); ++p) {
            k += p > 0 && products[p].input != products[p - 1].input ? 1 : 0;
            visit(k, products[p]);
        }
    }

    /// Orders the inputs so that each product of a pass takes one stretch of them.
    void place_weights(Layer& layer, const std::vector<int>& members) {
        std::vector<bool> is_learned(layer.inputs.size());
        for (const int id : members) {
            each_product(id, [&](Index k, const WeightedInput& product) {
                is_learned[k] = is_learned[k] || product.weight == none || circuit_[product.weight].varies();
            });
        }
        std::vector<Index> place(layer.inputs.size());
        std::vector<int> ordered;
        const auto take = [&](bool varies, bool learned) {
            for (Index k = 0; k < layer.width(); ++k) {
                if (plan_.varies[layer.inputs[k]] == varies && is_learned[k] == learned) {
                    place[k] = std::ssize(ordered);
                    ordered.push_back(layer.inputs[k]);
                }
            }
            return std::ssize(ordered);
        };
        layer.first_learned = take(true, false);
        layer.varying_inputs = take(true, true);
        layer.end_learned = take(false, true);
        take(false, false);
        layer.inputs = std::move(ordered);
        layer.first_weight = std::exchange(weights_, weights_ + std::ssize(members) * layer.width());
        for (Index o = 0; o < std::ssize(members); ++o) {
            each_product(members[o], [&](Index k, const WeightedInput& product) {
                if (product.weight == none) {
                    add_entry(layer.weight(o, place[k]), product.scale, product.entry);
                } else {
                    add_weight(layer.weight(o, place[k]), product.scale, product.weight);
                }
            });
        }
    }

    void add_entry(Index weight, double scale, Index entry) {
        for (SparseMatrix::InnerIterator term(term_.coefficients, entry); term; ++term) {
            learned_.emplace_back(weight, term.col(), scale * term.value());
        }
    }

    void add_weight(Index weight, double scale, int id) { // NOLINT(misc-no-recursion): as deep as the model's sums
        const Gate& gate = circuit_[id];
        if (gate.op == Op::Form) {
            add_entry(weight, scale, term_.forms[gate.input].offset);
        } else if (gate.op == Op::Column) {
            int& place = fixed_place_[gate.input - columns_];
            if (place == none) {
                plan_.frozen_weights.push_back(frozen_[gate.input - columns_]);
                place = static_cast<int>(plan_.frozen_weights.size());
            }
            fixed_.emplace_back(weight, place, scale);
        } else {
            fixed_.emplace_back(weight, 0, scale * gate.constant);
            for (const Summand& summand : gate.summands) {
                add_weight(weight, scale * summand.scale, summand.first);
            }
        }
    }

    const ScaledTerm& term_;
    const Circuit& circuit_;
    std::span<const Frozen> frozen_;
    std::span<const int> origin_;
    Index columns_;
    std::vector<bool> outermost_;
    std::vector<bool> subtracted_;
    /// For each frozen number that is a weight, its place among the fixed numbers.
    std::vector<int> fixed_place_;
    std::vector<SplitGate> gates_;
    std::map<LayerInput, int> input_slots_;
    std::map<std::vector<LayerInput>, int> layers_;
    /// For each layer, the gate of each output.
    std::vector<std::vector<int>> members_;
    Index weights_ = 0;
    std::vector<Triplet> learned_;
    std::vector<Triplet> fixed_;
    LayeredPlan plan_;
};

} // namespace

double LayeredPlan::row_cost() const {
    double cost = 0;
    for (const Layer& layer : layers) {
        const Index products = layer.width() + layer.varying_inputs + layer.end_learned - layer.first_learned;
        cost += static_cast<double>(products * std::ssize(layer.outputs));
    }
    for (const LayeredStep& step : steps) {
        cost += argument_cost * static_cast<double>(step.gate.arguments.size()) +
                summand_cost * static_cast<double>(step.gate.summands.size());
    }
    return cost;
}

bool suits_layers(const ScaledTerm& term) {
    return !term.has_units_by_row() &&
           std::ranges::all_of(term.maps, [](const auto& map) { return map->has_dense_gram(); });
}

LayeredPlan layered_plan(const ScaledTerm& term) {
    DCMC_INVARIANT(suits_layers(term));
    return PlanBuilder(term, term.plan.circuit, {}, {}).build();
}

LayeredPlan layered_plan(const ScaledTerm& term, const Majorant& majorant) {
    DCMC_INVARIANT(suits_layers(term) && majorant.lifts.empty());
    return PlanBuilder(term, majorant.circuit, majorant.frozen, majorant.origin).build();
}

Vector fixed_numbers(const ScaledTerm& term, const LayeredPlan& plan, const Vector& anchor) {
    const Circuit& circuit = term.plan.circuit;
    const std::vector<bool> is_weight = weight_gates(term, circuit);
    const Vector beta = term.coefficients * anchor;
    std::vector<double> values(circuit.size());
    for (Index id = 0; id < std::ssize(circuit); ++id) {
        if (const Gate& gate = circuit[id]; is_weight[id]) {
            values[id] = gate.op == Op::Form ? beta[term.forms[gate.input].offset] : gate.constant;
            for (const Summand& summand : gate.summands) {
                values[id] += summand.scale * values[summand.first];
            }
        }
    }
    Vector numbers = Vector::Ones(1 + std::ssize(plan.frozen_weights));
    for (Index k = 1; k < numbers.size(); ++k) {
        const Frozen& frozen = plan.frozen_weights[k - 1];
        numbers[k] = std::clamp(values[frozen.gate], frozen.part.low, frozen.part.high);
    }
    return numbers;
}

} // namespace dcmc::runtime
