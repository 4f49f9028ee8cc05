#include "compiler/lowering/terms.hpp"

#include "compiler/graph/hashing.hpp"
#include "compiler/lowering/affine.hpp"

#include <unordered_map>

namespace dcmc::compiler {
namespace {

using runtime::Op;
using runtime::Term;

/// Equal for circuits that differ only in their forms, and in constants that decide no sign.
std::uint64_t structure_of(const runtime::Circuit& circuit) {
    Hash hash;
    for (const Gate& gate : circuit) {
        hash.add(gate.op, gate.atom, gate.curvature, gate.op == Op::Atom ? gate.constant : 0.0);
        hash.add(gate.range.nonnegative(), gate.range.nonpositive(), gate.range.excludes_zero(), gate.is_guarded());
        hash.add_all(gate.arguments).add(gate.summands.size());
        for (const auto& [scale, first, second] : gate.summands) {
            hash.add(first, second, second == none ? std::copysign(1.0, scale) : scale);
        }
    }
    return hash.value();
}

/// Gathers the rows of one term.
class TermPacker {
public:
    explicit TermPacker(runtime::Circuit first) : circuit_(std::move(first)) {}

    void add(const CircuitBuilder& builder, const std::vector<int>& dependencies, double weight) {
        std::size_t form = 0;
        std::size_t number = 0;
        const auto record = [&](double value) {
            numbers_.resize(std::max(numbers_.size(), number + 1));
            numbers_[number++].push_back(value);
        };
        for (Index k = 0; k < std::ssize(dependencies); ++k) {
            const Gate& gate = builder[dependencies[k]];
            circuit_[k].range = hull(circuit_[k].range, gate.range);
            circuit_[k].domain = hull(circuit_[k].domain, gate.domain);
            record(gate.constant);
            std::ranges::for_each(gate.summands, record, &Summand::scale);
            if (gate.op == Op::Form) {
                term_.forms.resize(std::max(term_.forms.size(), form + 1));
                for (const runtime::FormEntry& entry : builder.form(dependencies[k])) {
                    term_.forms[form].push_back(
                        {static_cast<int>(weights_.size()), entry.parameter, entry.coefficient});
                }
                circuit_[k].input = static_cast<int>(form++);
            }
        }
        weights_.push_back(weight);
    }

    Term finish() && {
        term_.rows = std::ssize(weights_);
        term_.basis = runtime::identity_basis(term_.rows);
        term_.weights = std::make_shared<const std::vector<double>>(std::move(weights_));
        std::vector<int> places;
        auto numbers = numbers_.begin();
        for (Gate& gate : circuit_) {
            each_operand(gate, [&](int& operand) { operand = places[operand]; });
            const int offset = column_if_varied(*numbers++);
            for (Summand& summand : gate.summands) {
                if (const int factor = column_if_varied(*numbers++); factor != none) {
                    summand = {1, summand.first, factor};
                }
            }
            if (offset != none && gate.op == Op::Constant) {
                places.push_back(offset);
                continue;
            }
            if (offset != none) {
                gate.constant = 0;
                gate.summands.push_back({1, offset});
            }
            places.push_back(static_cast<int>(term_.circuit.size()));
            term_.circuit.push_back(std::move(gate));
        }
        return std::move(term_);
    }

private:
    int column_if_varied(std::vector<double>& values) {
        const auto [low, high] = std::ranges::minmax(values);
        if (low == high) {
            return none;
        }
        term_.circuit.push_back(runtime::input_gate(Op::Column, static_cast<int>(term_.columns.size()), {low, high}));
        term_.columns.push_back(std::make_shared<const std::vector<double>>(std::move(values)));
        return static_cast<int>(term_.circuit.size()) - 1;
    }

    runtime::Circuit circuit_;
    /// Each gate's constant and scales in turn, over the rows.
    std::vector<std::vector<double>> numbers_;
    std::vector<double> weights_;
    Term term_;
};

/// For terms of one structure.
bool have_one_circuit(const Term& a, const Term& b) {
    return std::ranges::equal(a.circuit, b.circuit, [](const Gate& g, const Gate& h) {
        return g.constant == h.constant && g.input == h.input && g.summands == h.summands;
    });
}

runtime::Column concatenated(const runtime::Column& first, const runtime::Column& second) {
    std::vector<double> values = *first;
    values.insert(values.end(), second->begin(), second->end());
    return std::make_shared<const std::vector<double>>(std::move(values));
}

void append_rows(Term& term, const Term& more) {
    for (std::size_t k = 0; k < term.circuit.size(); ++k) {
        term.circuit[k].range = hull(term.circuit[k].range, more.circuit[k].range);
        term.circuit[k].domain = hull(term.circuit[k].domain, more.circuit[k].domain);
    }
    for (std::size_t f = 0; f < term.forms.size(); ++f) {
        for (const auto& [row, parameter, coefficient] : more.forms[f]) {
            term.forms[f].push_back({static_cast<int>(term.rows) + row, parameter, coefficient});
        }
    }
    std::ranges::transform(term.columns, more.columns, term.columns.begin(), concatenated);
    term.weights = concatenated(term.weights, more.weights);
    term.rows += more.rows;
    term.basis = runtime::identity_basis(term.rows);
}

} // namespace

std::vector<int> parameters_of(const CircuitBuilder& builder, int root) {
    std::vector<int> parameters;
    for (const int gate : builder.dependencies_of(root)) {
        if (builder[gate].op == Op::Form) {
            std::ranges::transform(builder.form(gate), std::back_inserter(parameters), &runtime::FormEntry::parameter);
        }
    }
    std::ranges::sort(parameters);
    parameters.erase(std::unique(parameters.begin(), parameters.end()), parameters.end());
    return parameters;
}

std::vector<WeightedGate> group_by_parameters(CircuitBuilder& builder, const std::vector<Summand>& summands) {
    std::vector<std::vector<Summand>> groups;
    std::unordered_map<std::uint64_t, std::size_t> places;
    for (const Summand& summand : summands) {
        const int root = summand.second == none ? summand.first : builder.product(summand.first, summand.second);
        const std::vector<int> parameters = parameters_of(builder, root);
        const auto [place, is_new] = places.try_emplace(Hash().add_all(parameters).value(), groups.size());
        groups.resize(groups.size() + (is_new ? 1 : 0));
        groups[place->second].push_back(summand);
    }
    std::vector<WeightedGate> gates;
    for (std::vector<Summand>& group : groups) {
        const double weight = std::abs(group[0].scale);
        for (Summand& summand : group) {
            summand.scale /= weight;
        }
        gates.push_back({builder.sum(0, group), weight});
    }
    return gates;
}

std::vector<Term> terms_without_data(const CircuitBuilder& builder, std::span<const WeightedGate> gates) {
    std::vector<TermPacker> packers;
    std::unordered_map<std::uint64_t, std::size_t> by_structure;
    for (const auto& [gate, weight] : gates) {
        const std::vector<int> dependencies = builder.dependencies_of(gate);
        runtime::Circuit circuit = builder.circuit_of(dependencies);
        const auto [place, is_new] = by_structure.try_emplace(structure_of(circuit), packers.size());
        if (is_new) {
            packers.emplace_back(std::move(circuit));
        }
        packers[place->second].add(builder, dependencies, weight);
    }
    std::vector<Term> terms;
    terms.reserve(packers.size());
    for (TermPacker& packer : packers) {
        terms.push_back(std::move(packer).finish());
    }
    return terms;
}

Term term_of(const Batch& batch, WeightedGate gate, const runtime::Column& weights) {
    const std::vector<int> dependencies = batch.builder.dependencies_of(gate.gate);
    std::vector<double> in_rows(batch.rows(), gate.weight);
    if (weights != nullptr) {
        std::ranges::transform(in_rows, *weights, in_rows.begin(), std::multiplies());
    }
    Term term{.rows = batch.rows(),
              .weights = std::make_shared<const std::vector<double>>(std::move(in_rows)),
              .circuit = batch.builder.circuit_of(dependencies),
              .basis = runtime::identity_basis(batch.rows())};
    for (Index k = 0; k < std::ssize(dependencies); ++k) {
        Gate& input = term.circuit[k];
        if (input.op == Op::Column) {
            input.input = static_cast<int>(term.columns.size());
            term.columns.push_back(batch.builder.column(dependencies[k]));
        } else if (input.op == Op::Form) {
            input.input = static_cast<int>(term.forms.size());
            runtime::Form& form = term.forms.emplace_back();
            form.reserve(term.rows * batch.builder.form(dependencies[k]).size());
            each_affine_row(batch, dependencies[k], [&](Index row, const Affine& affine) {
                for (const runtime::FormEntry& entry : affine.form) {
                    form.push_back({static_cast<int>(row), entry.parameter, entry.coefficient});
                }
            });
        }
    }
    return term;
}

std::vector<Term> joined(std::vector<Term> terms) {
    std::vector<Term> kept;
    std::unordered_multimap<std::uint64_t, std::size_t> by_structure;
    for (Term& term : terms) {
        const std::uint64_t structure = structure_of(term.circuit);
        const auto [first, last] = by_structure.equal_range(structure);
        const auto same =
            std::find_if(first, last, [&](const auto& other) { return have_one_circuit(kept[other.second], term); });
        if (same != last) {
            append_rows(kept[same->second], term);
        } else {
            by_structure.emplace(structure, kept.size());
            kept.push_back(std::move(term));
        }
    }
    return kept;
}

} // namespace dcmc::compiler
