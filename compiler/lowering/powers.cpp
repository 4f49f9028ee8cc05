#include "compiler/lowering/powers.hpp"

#include "compiler/lowering/row_primitives.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>

namespace dcmc::compiler {
namespace {

namespace atoms = runtime::atoms;
using Gates = std::vector<int>;
using runtime::Domain;
using runtime::Op;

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

/// A root of a kink at 0 is infinitely steep at the very place that it draws a fit to.
void refuse_root_of_kink(const CircuitBuilder& b, int base, double exponent) {
    const Linear sum = b.flattened(base);
    const auto is_cusp = [&](const Summand& summand) {
        const Gate& inner = b[summand.first];
        const bool is_even_power = inner.atom == &atoms::power() && inner.constant > 0 && inner.constant * exponent < 1;
        return inner.range.low == 0 &&
               (inner.kink() != nullptr || (is_even_power && b[inner.arguments[0]].range.low < 0));
    };
    if (sum.constant == 0 && b[base].range.low == 0 && std::ranges::all_of(sum.summands, is_cusp)) {
        b.fail("this root is infinitely steep where its argument is 0, and a fit is sure to end there",
               "add a small constant, as in sqrt(abs(w) + 0.01), or use a penalty such as log_penalty or mcp");
    }
}

/// column * rest, for a column that is 0 in some rows and positive in the others.
struct ZeroFactor {
    int column = none;
    int rest = none;
};

/// A dose of 0 makes (dose / k)^n zero for every k, and leaves no argument to keep positive.
std::optional<ZeroFactor> zero_factor_of(CircuitBuilder& b, int base) {
    const Linear sum = b.flattened(base);
    if (sum.constant != 0 || sum.summands.size() != 1) {
        return std::nullopt;
    }
    auto [scale, rest, column] = sum.summands[0];
    if (column == none && b[rest].op == Op::Form && b.form(rest).size() == 1 && b.uses_rows(rest)) {
        const runtime::FormEntry entry = b.form(rest)[0];
        scale *= entry.coefficient;
        rest = b.parameter(entry.parameter);
        column = b.input(entry.column);
    }
    const bool has_zeros = column != none && !b[column].varies() && b[column].range.low == 0;
    return has_zeros ? std::optional(ZeroFactor{column, b.scaled(scale, rest)}) : std::nullopt;
}

int power_of_data(CircuitBuilder& b, int base, int exponent) {
    return in_each_row(b, base, exponent, [](double u, double v) { return std::pow(u, v); });
}

/// exp(v log u). Where data make u 0, it is 0, and needs v > 0.
int power_of_positive(CircuitBuilder& b, int base, int exponent) {
    const std::optional<ZeroFactor> factor = b[base].varies() ? zero_factor_of(b, base) : std::nullopt;
    const int data = factor ? factor->column : b.known(base);
    if (b[data].varies() || b[data].range.low > 0) {
        return apply_in_domain(b, atoms::exp(), b.product(exponent, logarithm(b, {base})));
    }
    if (b.value_of(data) && !b.trusts_domains) {
        b.fail("a power whose exponent is no constant needs a positive base");
    }
    if (factor && !b[exponent].varies()) {
        const int of_rest = apply_in_domain(b, atoms::exp(), b.product(exponent, logarithm(b, {factor->rest})));
        return b.product(power_of_data(b, data, exponent), of_rest);
    }
    const int is_zero = is_equal(b, {data, b.constant(0)});
    int total = logarithm(b, {b.sum(0, {{1, data}, {1, is_zero}})});
    total = factor ? b.sum(0, {{1, total}, {1, logarithm(b, {factor->rest})}}) : total;
    if (b.trusts_domains) { // New rows may have a 0 where the fit's exponent is negative, and the power is then
                            // infinite.
        constexpr double logarithm_of_zero = -1e30; // It is finite, so that other rows may multiply it by 0.
        return apply_in_domain(b, atoms::exp(),
                               b.product(exponent, b.sum(0, {{1, total}, {logarithm_of_zero, is_zero}})));
    }
    const int positive = b.value_of(is_zero) == 0.0 || b[exponent].range.low > 0
                             ? exponent
                             : apply_in_domain(b, atoms::positive(), exponent);
    return b.product(apply_in_domain(b, atoms::exp(), b.product(positive, total)), b.scaled(-1, is_zero, 1));
}

} // namespace

bool is_total(const runtime::Atom& atom) {
    constexpr double far = 1e3; // Beyond the overflow of an exponential.
    return atom.domain(0) == Domain::Any && std::isfinite(runtime::value_of(atom, {&far, 1}));
}

int apply_in_domain(CircuitBuilder& b, const runtime::Atom& atom, int u, double exponent) {
    const Domain domain = atom.domain(exponent);
    const runtime::Interval range = b[u].range + runtime::Interval{-atom.edge(), -atom.edge()};
    if (!b[u].varies() || holds(domain, range)) {
        return b.apply(atom, {domain == Domain::Any && exponent == 0 && !is_total(atom) ? b.in_branch_or(u, 0) : u},
                       exponent);
    }
    if (b.trusts_domains) {
        return b.apply(atom, {b.in_branch_or(u, atom.edge() + 1)}, exponent);
    }
    if (domain != Domain::Nonzero && range.high <= 0) {
        b.fail(fmt::format("the argument here must be above {}, and it never is", atom.edge()),
               "check its sign, and the bounds on its parameters");
    }
    return b.apply_guarded(atom, u, exponent);
}

bool is_sum_of_exponentials(const CircuitBuilder& b, int gate) {
    return as_positive_sum_of(b, gate, atoms::exp(), 0).has_value();
}

int largest_magnitude(CircuitBuilder& b, const Gates& entries) {
    Gates pieces;
    for (const int u : entries) {
        pieces.insert(pieces.end(), {u, b.scaled(-1, u)});
    }
    return b.maximum(pieces);
}

int logsumexp(CircuitBuilder& b, const Gates& entries) {
    return entries.size() == 1 ? entries[0] : b.apply(atoms::logsumexp(), entries);
}

int norm2(CircuitBuilder& b, const Gates& entries) {
    return entries.size() == 1 ? largest_magnitude(b, entries) : b.apply(atoms::norm2(), entries);
}

/// The log of a sum of exponentials is convex and cannot overflow, which its parts do not show. That of a distribution
/// function is concave, and does not underflow.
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
    for (const double sign : {1.0, -1.0}) { // 1 - F(t) = F(-t), and log sigmoid(t) = -softplus(-t).
        const Gate inner = b[sign > 0 ? u[0] : b.scaled(-1, u[0], 1)];
        if (inner.atom == &atoms::sigmoid()) {
            return b.scaled(-1, b.apply(atoms::softplus(), {b.scaled(-sign, inner.arguments[0])}));
        }
        if (const runtime::Atom* own = inner.atom == nullptr ? nullptr : inner.atom->logarithm_of_distribution()) {
            return b.apply(*own, {b.scaled(sign, inner.arguments[0])});
        }
    }
    if (b.value_of(u[0]) == 0.0) {
        b.fail("this is the logarithm of 0");
    }
    return apply_in_domain(b, atoms::log(), u[0]);
}

int raise(CircuitBuilder& b, int base, double exponent) { // NOLINT(misc-no-recursion): each call takes off a factor
    if (exponent == 0 || exponent == 1) {
        return exponent == 0 ? b.constant(1) : base;
    }
    if (exponent < 0 && b.value_of(base) == 0.0) {
        b.fail("this divides by 0");
    }
    if (const auto squares = exponent == 0.5 ? as_positive_sum_of(b, base, atoms::power(), 2) : std::nullopt) {
        Gates entries(squares->constant > 0 ? 1 : 0, b.constant(std::sqrt(squares->constant))); // It is a norm.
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
    if (exponent > 0 && exponent < 1 && b[base].varies() && !b.trusts_domains) {
        refuse_root_of_kink(b, base, exponent);
        if (const std::optional<ZeroFactor> factor = zero_factor_of(b, base)) {
            return b.product(raise(b, factor->column, exponent), raise(b, factor->rest, exponent));
        }
    }
    return apply_in_domain(b, atoms::power(), base, exponent);
}

int power(CircuitBuilder& b, const Gates& u) {
    if (const std::optional<double> exponent = b.value_of(u[1])) {
        if (!std::isfinite(*exponent)) {
            b.fail("an exponent must be finite");
        }
        return raise(b, u[0], *exponent);
    }
    return b[u[0]].varies() || b[u[1]].varies() ? power_of_positive(b, u[0], u[1]) : power_of_data(b, u[0], u[1]);
}

int quotient(CircuitBuilder& b, const Gates& u) {
    const std::optional<double> dividend = b.value_of(u[0]);
    const std::optional<double> divisor = b.value_of(u[1]);
    if (dividend && divisor && *divisor != 0) {
        return b.constant(*dividend / *divisor);
    }
    return b.product(u[0], raise(b, u[1], -1));
}

} // namespace dcmc::compiler
