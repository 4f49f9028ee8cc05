// The builder's gates and atoms. Its sums are in circuit_sums.cpp, and its columns in circuit_columns.cpp.

#include "compiler/lowering/circuit_builder.hpp"

#include <cmath>
#include <unordered_set>
#include <utility>

namespace dcmc::compiler {

using runtime::infinity;
using runtime::Interval;
using runtime::Op;

namespace {

/// One multiplication for each entry, where `Hash` would mix three times: a form may have millions.
std::uint64_t digest_of(const runtime::Form& form) {
    constexpr unsigned half = 32;
    std::uint64_t digest = 0;
    for (const auto& [column, parameter, coefficient] : form) {
        const std::uint64_t place = static_cast<std::uint64_t>(column) << half | static_cast<std::uint64_t>(parameter);
        digest =
            (std::rotl(digest, half - 1) + (place ^ std::bit_cast<std::uint64_t>(coefficient))) * runtime::golden_gamma;
    }
    return digest;
}

} // namespace

CircuitBuilder::CircuitBuilder(const Dataset* data, std::vector<Interval> bounds)
    : data_(data), bounds_(std::move(bounds)) {}

void CircuitBuilder::set_origin(int node, Span span) {
    origin_ = node;
    span_ = span;
}

void CircuitBuilder::fail(std::string cause, std::string remedy) const {
    throw Fault{span_, std::move(cause), std::move(remedy)};
}

void CircuitBuilder::fail_at_limit(std::string cause, std::string remedy) const {
    throw Fault::at_limit(span_, std::move(cause), std::move(remedy));
}

std::optional<double> CircuitBuilder::value_of(int gate) const {
    return gates_[gate].op == Op::Constant ? std::optional(gates_[gate].constant) : std::nullopt;
}

/// A Form gate comes with its form as the last of `forms_`.
int CircuitBuilder::intern(Gate gate) {
    const bool is_form = gate.op == Op::Form;
    bool uses_rows = gate.op == Op::Column;
    Hash hash;
    hash.add(gate.op, gate.constant, is_form ? none : gate.input, gate.atom).add_all(gate.arguments);
    for (const Summand& summand : gate.summands) {
        hash.add(summand.scale, summand.first, summand.second);
    }
    if (is_form) {
        hash.add(digest_of(forms_.back()));
        uses_rows = forms_.back().back().column != none;
    }
    const int found = by_hash_.find_or_add(hash.value(), size(), [&](int id) {
        const Gate& other = gates_[id];
        return other.op == gate.op && other.constant == gate.constant && other.atom == gate.atom &&
               other.summands == gate.summands && other.arguments == gate.arguments &&
               (is_form ? forms_[other.input] == forms_.back() : other.input == gate.input);
    });
    if (found < size()) {
        forms_.resize(forms_.size() - (is_form ? 1 : 0));
        return found;
    }
    each_operand(gate, [&](int operand) { uses_rows = uses_rows || uses_rows_[operand]; });
    if (uses_rows && !gate.varies() && gate.op != Op::Column) {
        data_spans_.emplace(size(), span_);
    }

    gates_.push_back(std::move(gate));
    uses_rows_.push_back(uses_rows);
    origins_.push_back(origin_);
    return size() - 1;
}

int CircuitBuilder::constant(double value) {
    if (std::isnan(value)) {
        fail("this has no value: it is outside the function's domain, or of the kind inf - inf or 0 * inf");
    }
    return intern(runtime::constant_gate(value + 0.0));
}

int CircuitBuilder::parameter(int index, Interval range) {
    if (index >= std::ssize(bounds_)) {
        bounds_.resize(index + 1);
        bounds_[index] = range;
    }
    return form_gate({{none, index, 1}});
}

int CircuitBuilder::form_gate(runtime::Form form) {
    const Interval range = range_of(form);
    forms_.push_back(std::move(form));
    return intern(runtime::input_gate(Op::Form, static_cast<int>(forms_.size()) - 1, range));
}

int CircuitBuilder::apply(const runtime::Atom& atom, std::vector<int> arguments, double exponent) {
    std::vector<double> values;
    for (const int argument : arguments) {
        if (const std::optional<double> value = value_of(argument)) {
            values.push_back(*value);
        }
    }
    if (values.size() == arguments.size()) {
        return constant(runtime::value_of(atom, values, exponent));
    }
    if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
        fail("an argument here is infinite");
    }
    if (std::ranges::any_of(arguments, [&](int argument) { return gates_[argument].varies(); })) {
        std::ranges::transform(arguments, arguments.begin(), [&](int argument) { return known(argument); });
    }
    return intern(runtime::atom_gate(gates_, atom, std::move(arguments), exponent));
}

int CircuitBuilder::apply_guarded(const runtime::Atom& atom, int argument, double exponent) {
    const int inside = in_branch_or(argument, atom.edge() + 1);
    return intern(runtime::guarded_gate(gates_, atom, inside, exponent, origin_));
}

int CircuitBuilder::in_branch_or(int gate, double number) {
    if (branch == none || !uses_rows(gate) || !gates_[gate].varies()) {
        return gate;
    }
    return sum(number, {{1, gate, branch}, {-number, branch}});
}

/// Whether b is a negative multiple of a.
bool CircuitBuilder::are_opposed(int a, int b) const {
    if (!gates_[a].varies() || !gates_[b].varies()) {
        return false;
    }
    const Linear u = view(a);
    const Linear v = view(b);
    const double ratio = v.summands[0].scale / u.summands[0].scale;
    constexpr double rounding = 1e-15; // Of the quotient and the product: a few units in the last place.
    const auto in_ratio = [ratio](double x, double y) { return std::abs(ratio * x - y) <= rounding * std::abs(y); };
    return ratio < 0 && in_ratio(u.constant, v.constant) &&
           std::ranges::equal(u.summands, v.summands, [&](const Summand& s, const Summand& t) {
               return s.first == t.first && s.second == t.second && in_ratio(s.scale, t.scale);
           });
}

int CircuitBuilder::maximum(const std::vector<int>& arguments) {
    double floor = -infinity;
    std::vector<int> pieces;
    std::vector<int> data;
    std::unordered_set<int> seen;
    for (const int argument : arguments) {
        if (const std::optional<double> value = value_of(argument)) {
            floor = std::max(floor, *value);
        } else if (seen.insert(argument).second) {
            (gates_[argument].varies() ? pieces : data).push_back(argument);
        }
    }
    if (floor == infinity || (pieces.empty() && data.empty())) {
        return constant(floor);
    }
    if (floor > -infinity) {
        data.push_back(constant(floor));
    }
    const auto largest = [&](std::vector<int> of) {
        if (of.size() == 1) {
            return of[0];
        }
        Gate gate = runtime::atom_gate(gates_, runtime::atoms::max(), std::move(of));
        const auto opposed = [&](int a, int b) { return are_opposed(a, b); };
        if (std::ranges::adjacent_find(gate.arguments, opposed) != gate.arguments.end()) {
            gate.range.low = std::max(gate.range.low, 0.0);
        }
        return intern(std::move(gate));
    };
    if (!data.empty()) {
        pieces.push_back(pieces.empty() ? largest(data) : known(largest(data)));
    }
    return largest(pieces);
}

} // namespace dcmc::compiler
