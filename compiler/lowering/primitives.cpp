#include "compiler/lowering/primitives.hpp"

#include "compiler/lowering/powers.hpp"
#include "compiler/lowering/row_primitives.hpp"

#include <cmath>
#include <fmt/core.h>

namespace dcmc::compiler {
namespace {

namespace atoms = runtime::atoms;
using Gates = std::vector<int>;

int minimum(CircuitBuilder& b, const Gates& entries) {
    Gates negated;
    for (const int u : entries) {
        negated.push_back(b.scaled(-1, u));
    }
    return b.scaled(-1, b.maximum(negated));
}

int relu(CircuitBuilder& b, const Gates& u) {
    return b.maximum({u[0], b.constant(0)});
}

int square(CircuitBuilder& b, const Gates& u) {
    return b.apply(atoms::power(), {u[0]}, 2);
}

int identity(CircuitBuilder& /*b*/, const Gates& u) {
    return u[0];
}

template <auto Each> int sum_of(CircuitBuilder& b, const Gates& entries) {
    std::vector<Summand> summands;
    for (const int u : entries) {
        summands.push_back({1, Each(b, {u})});
    }
    return b.sum(0, summands);
}

/// huber(r, delta) = delta^2 huber(r / delta, 1) = (r^2 - relu(|r| - delta)^2) / 2.
int huber(CircuitBuilder& b, const Gates& u) {
    const int r = u[0];
    const int delta = b.known(u[1]);
    if (!b[delta].range.nonnegative() && !b.trusts_domains) {
        b.fail("huber needs a delta that is provably not negative");
    }
    if (b.value_of(delta) == 0.0 || b.value_of(delta) == runtime::infinity) {
        return b.value_of(delta) == 0.0 ? delta : b.scaled(0.5, square(b, {r}));
    }
    if (!b[delta].varies() && b[delta].range.low > 0) {
        return b.product(square(b, {delta}), b.apply(atoms::huber(), {quotient(b, {r, delta})}));
    }
    const int excess = relu(b, {b.sum(0, {{1, largest_magnitude(b, {r})}, {-1, delta}})});
    return b.sum(0, {{0.5, square(b, {r})}, {-0.5, square(b, {excess})}});
}

/// levelled(t, start, width) = width t - huber(relu(t - start), width), whose slope falls from `width` to 0.
int levelled(CircuitBuilder& b, const Gates& u) {
    const int t = u[0];
    const std::optional<double> start = b.value_of(b.known(u[1]));
    const std::optional<double> width = b.value_of(b.known(u[2]));
    if (start && width && *width > 0) {
        return b.scaled(*width * *width, b.apply(atoms::levelled(), {b.scaled(1 / *width, t)}, *start / *width));
    }
    const int excess = relu(b, {b.sum(0, {{1, t}, {-1, u[1]}})});
    return b.sum(0, {{1, b.product(u[2], t)}, {-1, huber(b, {excess, u[2]})}});
}

int apply_function(CircuitBuilder& b, const runtime::Atom& atom, int u) {
    return &atom == &atoms::log1p() && is_sum_of_exponentials(b, u) ? logarithm(b, {b.scaled(1, u, 1)})
                                                                    : apply_in_domain(b, atom, u);
}

/// The count is the last of the gates.
int apply_with_count(CircuitBuilder& b, const runtime::Atom& atom, Gates entries) {
    const double count = b.value_of(entries.back()).value_or(std::nan(""));
    entries.pop_back();
    if (!(count >= 0 && count <= static_cast<double>(entries.size()))) {
        b.fail(fmt::format("{} needs a constant k from 0 to the number of entries, which is {}", atom.name(),
                           entries.size()));
    }
    const auto with_whole = [&](double k) {
        return k == 0 ? b.constant(0) : (entries.size() == 1 ? entries[0] : b.apply(atom, entries, k));
    };
    const double part = count - std::floor(count);
    return part == 0 ? with_whole(count)
                     : b.sum(0, {{1 - part, with_whole(std::floor(count))}, {part, with_whole(std::ceil(count))}});
}

Primitive primitive_of(const runtime::Atom* atom) {
    const std::string name(atom->name());
    if (atom->call() == runtime::Call::OnAllWithCount) {
        return {name, Primitive::Use::Reduction, {"v", "k"}, [atom](CircuitBuilder& b, const Gates& u) {
                    return apply_with_count(b, *atom, u);
                }};
    }
    return {.name = name,
            .parameters = {"u"},
            .build = [atom](CircuitBuilder& b, const Gates& u) { return apply_function(b, *atom, u[0]); },
            .is_total = is_total(*atom)};
}

/// Those that are no single atom.
std::vector<Primitive> composed_primitives() {
    using enum Primitive::Use;
    const auto partial = [](std::string name, std::vector<std::string> parameters, decltype(Primitive::build) build,
                            bool is_internal = false) {
        return Primitive{std::move(name), Elementwise, std::move(parameters), std::move(build), is_internal,
                         false,           false};
    };
    return {
        {"*", Elementwise, {"a", "b"}, [](CircuitBuilder& b, const Gates& u) { return b.product(u[0], u[1]); }},
        partial("/", {"a", "b"}, quotient),
        partial("^", {"a", "b"}, power),
        {"<", Elementwise, {"a", "b"}, is_less, true},
        {"==", Elementwise, {"a", "b"}, is_equal, true},
        partial("place", {"index", "size"}, place_of_index, true),
        partial("nonempty", {"count"}, require_values, true),
        {"max", Either, {"v"}, [](CircuitBuilder& b, const Gates& u) { return b.maximum(u); }},
        {"min", Either, {"v"}, minimum},
        {"abs", Elementwise, {"u"}, largest_magnitude},
        {"relu", Elementwise, {"u"}, relu},
        {"square", Elementwise, {"u"}, square},
        partial("log", {"u"}, logarithm),
        partial("sqrt", {"u"}, [](CircuitBuilder& b, const Gates& u) { return raise(b, u[0], 0.5); }),
        {"huber", Elementwise, {"r", "delta"}, huber},
        {"levelled", Elementwise, {"t", "start", "width"}, levelled, true},
        {"sum", Reduction, {"v"}, sum_of<identity>, false, true},
        {"sum_squares", Reduction, {"v"}, sum_of<square>, false, true},
        {"norm1", Reduction, {"v"}, sum_of<largest_magnitude>, false, true},
        {"norm2", Reduction, {"v"}, norm2},
        {"norm_inf", Reduction, {"v"}, largest_magnitude},
        {"logsumexp", Reduction, {"v"}, logsumexp},
    };
}

} // namespace

const std::vector<Primitive>& primitives() {
    static const std::vector<Primitive> all = [] {
        std::vector<Primitive> table = composed_primitives();
        std::ranges::transform(atoms::functions(), std::back_inserter(table), primitive_of);
        return table;
    }();
    return all;
}

const Primitive* find_primitive(std::string_view name) {
    const auto found = std::ranges::find(primitives(), name, &Primitive::name);
    return found == primitives().end() ? nullptr : &*found;
}

} // namespace dcmc::compiler
