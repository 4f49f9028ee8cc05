// How the circuit builder brings a sum to its normal form.

#include "compiler/lowering/circuit_builder.hpp"

#include <cmath>
#include <map>
#include <unordered_set>

namespace dcmc::compiler {

using runtime::FormEntry;
using runtime::Op;

namespace {

/// A longer sum stays a gate of its own, so that its uses share it.
constexpr std::size_t longest_inlined_sum = 4;

/// Sorts items by key, adds the amounts of those with equal keys, and drops zeros.
template <typename Item, typename Key> void combine(std::vector<Item>& items, Key key, double Item::*amount) {
    if (std::ranges::adjacent_find(items, std::greater_equal(), key) != items.end()) {
        std::ranges::stable_sort(items, {}, key);
        std::size_t kept = 0;
        for (const Item& item : items) {
            if (kept > 0 && key(items[kept - 1]) == key(item)) {
                items[kept - 1].*amount += item.*amount;
            } else {
                items[kept++] = item;
            }
        }
        items.resize(kept);
    }
    std::erase_if(items, [&](const Item& item) { return item.*amount == 0; });
}

void combine(std::vector<Summand>& summands) {
    combine(
        summands, [](const Summand& s) { return std::pair(s.first, s.second); }, &Summand::scale);
}

void combine(runtime::Form& entries) {
    combine(
        entries, [](const FormEntry& e) { return std::pair(e.column, e.parameter); }, &FormEntry::coefficient);
}

/// The columns of a form that grows. It reads the entries only when it is asked, for most sums never ask.
class UsedColumns {
public:
    /// Whether the other form has one of the columns that the growing one has by now.
    bool meets(const runtime::Form& growing, const runtime::Form& other) {
        for (; read_ < growing.size(); ++read_) {
            if (growing[read_].column != none) {
                columns_.insert(growing[read_].column);
            }
        }
        return !columns_.empty() &&
               std::ranges::any_of(other, [&](const FormEntry& entry) { return columns_.contains(entry.column); });
    }

private:
    std::unordered_set<int> columns_;
    std::size_t read_ = 0;
};

} // namespace

Linear CircuitBuilder::view(int gate) const {
    const Gate& inner = gates_[gate];
    if (inner.op == Op::Constant || (inner.op == Op::Sum && inner.summands.size() <= longest_inlined_sum)) {
        return {inner.constant, inner.summands};
    }
    return {0, {{1, gate}}};
}

Linear CircuitBuilder::flattened(int gate) const {
    Linear flat;
    std::map<int, double> pending{{gate, 1}};
    while (!pending.empty()) {
        const auto [id, scale] = *pending.rbegin();
        pending.erase(id);
        const Gate& inner = gates_[id];
        if (inner.op != Op::Sum && inner.op != Op::Constant) {
            flat.summands.push_back({scale, id});
            continue;
        }
        flat.constant += scale * inner.constant;
        for (const Summand& summand : inner.summands) {
            if (summand.second == none) {
                pending[summand.first] += scale * summand.scale;
            } else {
                flat.summands.push_back({scale * summand.scale, summand.first, summand.second});
            }
        }
    }
    combine(flat.summands);
    return flat;
}

// NOLINTBEGIN(misc-no-recursion): a product with indicators becomes a form, whose own sum has no products
void CircuitBuilder::collect(Summand summand, Parts& parts) {
    for (int turn = 0; turn < 2 && summand.second != none; ++turn) {
        if (const std::optional<double> factor = value_of(summand.second)) {
            summand = {summand.scale * *factor, summand.first};
        } else {
            std::swap(summand.first, summand.second);
        }
    }
    if (!std::isfinite(summand.scale) && !value_of(summand.first)) {
        fail("this multiplies by an infinite number");
    }
    if (summand.second != none) {
        collect_product(summand, parts);
        return;
    }
    const Linear inner = view(summand.first);
    if (inner.constant != 0 || inner.summands.empty()) {
        parts.constant += summand.scale * inner.constant;
    }
    for (Summand part : inner.summands) {
        part.scale *= summand.scale;
        if (!gates_[part.first].varies()) {
            parts.known.push_back(part);
        } else {
            (gates_[part.first].op == Op::Form && part.second == none ? parts.forms : parts.varying).push_back(part);
        }
    }
}

void CircuitBuilder::collect_product(Summand summand, Parts& parts) {
    auto& [scale, first, second] = summand;
    for (int* factor : {&first, &second}) {
        const Gate& gate = gates_[*factor];
        if (gate.op == Op::Sum && gate.constant == 0 && gate.summands.size() == 1 && gate.summands[0].second == none) {
            scale *= gate.summands[0].scale;
            *factor = gate.summands[0].first;
        }
    }
    if (gates_[first].varies() == gates_[second].varies() ? first > second : gates_[second].varies()) {
        std::swap(first, second);
    }
    if (!gates_[first].varies()) {
        parts.known.push_back(summand);
    } else if (first == second) {
        parts.varying.push_back({scale, apply(runtime::atoms::power(), {first}, 2)});
    } else if (!gates_[second].varies() && is_on_indicators(first)) {
        parts.forms.push_back({scale, form_times_column(first, known(second))});
    } else {
        second = known(second);
        const bool joins_form = gates_[first].op == Op::Form && !gates_[second].varies() &&
                                form(first).front().column == form(first).back().column;
        (joins_form ? parts.forms : parts.varying).push_back(summand);
    }
}

/// Forms on different columns become one. Those that share a column stay apart: they are likely to
/// be used on their own too, and their sum would be wider than either.
void CircuitBuilder::merge_forms(Parts& parts) {
    combine(parts.forms);
    if (parts.forms.size() == 1 && parts.forms[0].second == none) {
        parts.varying.push_back(parts.forms[0]);
        return;
    }
    runtime::Form merged;
    std::size_t longest = 0;
    for (const Summand& part : parts.forms) {
        longest += form(part.first).size();
    }
    merged.reserve(longest);
    std::vector<Summand> members;
    UsedColumns used;
    for (const Summand& part : parts.forms) {
        int factor = part.second;
        if (const int column = form(part.first).back().column; part.second != none && column != none) {
            const int own = input(column);
            factor = known(plain_sum(0, {{1, std::min(own, part.second), std::max(own, part.second)}}));
        }
        const runtime::Form& entries = form(part.first);
        if (part.second == none && entries.size() > 1 && used.meets(merged, entries)) {
            parts.varying.push_back(part);
            continue;
        }
        members.push_back(part);
        for (const FormEntry& entry : entries) {
            merged.push_back({part.second == none ? entry.column : gates_[factor].input, entry.parameter,
                              part.scale * entry.coefficient});
        }
    }
    combine(merged);
    if (members.size() == 1 && members[0].second == none) {
        parts.varying.push_back(members[0]);
    } else if (!merged.empty()) {
        parts.varying.push_back({1, form_gate(std::move(merged))});
    }
}

int CircuitBuilder::linear(runtime::Form entries) {
    combine(entries);
    if (entries.size() == 1 && entries[0].column == none) {
        return scaled(entries[0].coefficient, parameter(entries[0].parameter));
    }
    return entries.empty() ? constant(0) : form_gate(std::move(entries));
}

int CircuitBuilder::plain_sum(double offset, std::vector<Summand> summands) {
    combine(summands);
    if (summands.empty() || !std::isfinite(offset)) {
        return constant(offset);
    }
    if (!std::ranges::all_of(summands, [](const Summand& summand) { return std::isfinite(summand.scale); })) {
        fail("a factor here is too large for double precision");
    }
    if (offset == 0 && summands == std::vector<Summand>{{1, summands[0].first}}) {
        return summands[0].first;
    }
    return intern(runtime::sum_gate(gates_, offset + 0.0, std::move(summands)));
}

int CircuitBuilder::sum(double constant, const std::vector<Summand>& summands) {
    Parts parts{constant};
    for (const Summand& summand : summands) {
        collect(summand, parts);
    }
    merge_forms(parts);
    combine(parts.varying);
    combine(parts.known);
    if (parts.varying.empty()) {
        return plain_sum(parts.constant, std::move(parts.known));
    }
    if (parts.known.size() == 1 && parts.known[0].second == none) {
        parts.varying.push_back({parts.known[0].scale, known(parts.known[0].first)});
    } else if (!parts.known.empty()) {
        parts.varying.push_back({1, known(plain_sum(0, std::move(parts.known)))});
    }
    return plain_sum(parts.constant, std::move(parts.varying));
}
// NOLINTEND(misc-no-recursion)

} // namespace dcmc::compiler
