#include "compiler/lowering/primitives.hpp"

#include <cmath>
#include <fmt/core.h>

namespace dcmc::compiler {
namespace {

namespace atoms = runtime::atoms;
using Gates = std::vector<int>;
using runtime::Domain;

/// Applies an atom where it is provably locally Lipschitz. `role` names its argument for the error.
int apply_checked(CircuitBuilder& b, const runtime::Atom& atom, int u, double exponent, std::string_view role) {
    const runtime::Interval range = b[u].range;
    const Domain domain = b[u].varies() && !b.trusts_domains ? atom.domain(exponent) : Domain::Any;
    if (domain == Domain::Nonnegative && !range.nonnegative()) {
        b.fail(fmt::format("{} must be provably nonnegative, and this one may be negative", role),
               "take abs or relu of it, or bound the parameters, as in 'subject to t >= 0'");
    }
    if ((domain == Domain::Positive && range.low <= 0) || (domain == Domain::Nonzero && !range.excludes_zero())) {
        b.fail(fmt::format("{} must provably stay away from 0, and this one may {}", role,
                           range.low < 0 && domain == Domain::Positive ? "be 0 or negative" : "be 0"),
               exponent == 0.5 ? "add a positive constant, bound the parameters, as in 'subject to t >= 0.01', or use "
                                 "norm2 for the root of a sum of squares"
                               : "add a positive constant, as in 1 + r^2, or bound the parameters, as in 'subject to "
                                 "t >= 0.01'");
    }
    return b.apply(atom, {u}, exponent);
}

/// The gate as c0 + sum c f(u) with c0 >= 0 and every c > 0, in terms of the arguments u.
std::optional<Linear> as_positive_sum_of(const CircuitBuilder& b, int gate, const runtime::Atom& f, double exponent) {
    Linear sum = b.flattened(gate);
    for (Summand& summand : sum.summands) {
        const Gate& inner = b[summand.first];
        if (summand.second != none || summand.scale <= 0 || inner.atom != &f || inner.constant != exponent) {
            return std::nullopt;
        }
        summand.first = inner.arguments[0];
    }
    return sum.constant >= 0 && !sum.summands.empty() ? std::optional(sum) : std::nullopt;
}

int largest_magnitude(CircuitBuilder& b, const Gates& entries) {
    Gates pieces;
    for (const int u : entries) {
        pieces.insert(pieces.end(), {u, b.scaled(-1, u)});
    }
    return b.maximum(pieces);
}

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

template <auto Atom> int unary(CircuitBuilder& b, const Gates& u) {
    return b.apply(Atom(), u);
}

int logsumexp(CircuitBuilder& b, const Gates& entries) {
    return entries.size() == 1 ? entries[0] : b.apply(atoms::logsumexp(), entries);
}

int norm2(CircuitBuilder& b, const Gates& entries) {
    return entries.size() == 1 ? largest_magnitude(b, entries) : b.apply(atoms::norm2(), entries);
}

/// The log of a sum of exponentials is convex and cannot overflow, which its parts do not show.
int logarithm(CircuitBuilder& b, const Gates& u) {
    if (const std::optional<Linear> sum = as_positive_sum_of(b, u[0], atoms::exp(), 0)) {
        const double shift = sum->constant > 0 ? std::log(sum->constant) : 0;
        Gates exponents;
        for (const Summand& summand : sum->summands) {
            exponents.push_back(b.scaled(1, summand.first, std::log(summand.scale) - shift));
        }
        const int total = logsumexp(b, exponents);
        return sum->constant > 0 ? b.scaled(1, b.apply(atoms::softplus(), {total}), shift) : total;
    }
    for (const double sign : {1.0, -1.0}) { // log sigmoid(t) = -softplus(-t), and 1 - sigmoid(t) = sigmoid(-t).
        const Gate& inner = b[sign > 0 ? u[0] : b.scaled(-1, u[0], 1)];
        if (inner.atom == &atoms::sigmoid()) {
            return b.scaled(-1, b.apply(atoms::softplus(), {b.scaled(-sign, inner.arguments[0])}));
        }
    }
    if (b.value_of(u[0]) == 0.0) {
        b.fail("this is the logarithm of 0");
    }
    return apply_checked(b, atoms::log(), u[0], 0, "the argument of log");
}

int raise(CircuitBuilder& b, int base, double exponent, std::string_view role) {
    if (exponent == 0 || exponent == 1) {
        return exponent == 0 ? b.constant(1) : base;
    }
    if (exponent < 0 && b.value_of(base) == 0.0) {
        b.fail("this divides by 0");
    }
    const std::optional<Linear> squares =
        exponent == 0.5 ? as_positive_sum_of(b, base, atoms::power(), 2) : std::nullopt;
    if (squares && squares->constant > 0) { // sqrt(c + u^2) is a norm, and so convex.
        Gates entries{b.constant(std::sqrt(squares->constant))};
        for (const Summand& summand : squares->summands) {
            entries.push_back(b.scaled(std::sqrt(summand.scale), summand.first));
        }
        return norm2(b, entries);
    }
    const std::optional<Linear> growth = exponent == -1 ? as_positive_sum_of(b, base, atoms::exp(), 0) : std::nullopt;
    if (growth && growth->constant > 0 && growth->summands.size() == 1) { // 1 / (1 + exp(u)) = sigmoid(-u)
        const Summand& term = growth->summands[0];
        const int argument = b.scaled(-1, term.first, std::log(growth->constant / term.scale));
        return b.scaled(1 / growth->constant, b.apply(atoms::sigmoid(), {argument}));
    }
    return apply_checked(b, atoms::power(), base, exponent, role);
}

int power(CircuitBuilder& b, const Gates& u) {
    const std::optional<double> exponent = b.value_of(u[1]);
    if (!exponent || !std::isfinite(*exponent)) {
        b.fail("an exponent must be a finite constant", "for a positive base a, write a^u as exp(u * log(a))");
    }
    return raise(b, u[0], *exponent, fmt::format("the base of the power {}", *exponent));
}

int quotient(CircuitBuilder& b, const Gates& u) {
    const std::optional<double> dividend = b.value_of(u[0]);
    const std::optional<double> divisor = b.value_of(u[1]);
    if (dividend && divisor && *divisor != 0) {
        return b.constant(*dividend / *divisor);
    }
    return b.product(u[0], raise(b, u[1], -1, "a divisor"));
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

} // namespace

const std::vector<Primitive>& primitives() {
    using enum Primitive::Use;
    static const std::vector<Primitive> all{
        {"*", Elementwise, {"a", "b"}, [](CircuitBuilder& b, const Gates& u) { return b.product(u[0], u[1]); }},
        {"/", Elementwise, {"a", "b"}, quotient},
        {"^", Elementwise, {"a", "b"}, power},
        {"max", Either, {"v"}, [](CircuitBuilder& b, const Gates& u) { return b.maximum(u); }},
        {"min", Either, {"v"}, minimum},
        {"abs", Elementwise, {"u"}, largest_magnitude},
        {"relu", Elementwise, {"u"}, relu},
        {"square", Elementwise, {"u"}, square},
        {"exp", Elementwise, {"u"}, unary<atoms::exp>},
        {"softplus", Elementwise, {"u"}, unary<atoms::softplus>},
        {"sigmoid", Elementwise, {"u"}, unary<atoms::sigmoid>},
        {"tanh", Elementwise, {"u"}, unary<atoms::tanh>},
        {"log", Elementwise, {"u"}, logarithm},
        {"sqrt",
         Elementwise,
         {"u"},
         [](CircuitBuilder& b, const Gates& u) { return raise(b, u[0], 0.5, "the argument of sqrt"); }},
        {"huber", Elementwise, {"r", "delta"}, huber},
        {"levelled", Elementwise, {"t", "start", "width"}, levelled, true},
        {"sum", Reduction, {"v"}, sum_of<identity>, false, true},
        {"sum_squares", Reduction, {"v"}, sum_of<square>, false, true},
        {"norm1", Reduction, {"v"}, sum_of<largest_magnitude>, false, true},
        {"norm2", Reduction, {"v"}, norm2},
        {"norm_inf", Reduction, {"v"}, largest_magnitude},
        {"logsumexp", Reduction, {"v"}, logsumexp},
    };
    return all;
}

const Primitive* find_primitive(std::string_view name) {
    const auto found = std::ranges::find(primitives(), name, &Primitive::name);
    return found == primitives().end() ? nullptr : &*found;
}

} // namespace dcmc::compiler
