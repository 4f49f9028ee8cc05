// An atom is a primitive function f(u) of one or several numbers. It states its value, its gradient, its Hessian
// diag(curvature) - coupling coupling^T, its range, and where it is convex and monotone. The majorants, the units and
// the derivatives of every circuit follow from those alone.
//
// There are three sorts: smooth functions, functions with a kink (see kink.hpp), and indicators of constraints. The
// last two are convex, and the solver works with their smoothings.

#pragma once

#include "runtime/support/block.hpp"
#include "runtime/support/interval.hpp"

#include <span>
#include <string_view>

namespace dcmc::runtime {

class Kink;

/// Curvature in the parameters. `Constant` may still vary from row to row.
enum class Curvature { Constant, Affine, Convex, Concave, General };
enum class Monotonicity { Increasing, Decreasing, None };

struct Behaviour {
    Curvature curvature;
    Monotonicity monotonicity;
};

/// How a kink or a constraint is evaluated. Its stiffness is sigma.
enum class Smoothing {
    /// As it is, without smoothing.
    Exact,
    /// f(u; lambda) = max_p p.u - f*(p) - |p - lambda|^2 / (2 sigma), whose gradient is
    /// p = prox_{sigma f*}(lambda + sigma u).
    Proximal,
    /// Infinitely smooth at temperature 1 / sigma, without multipliers.
    Soft,
};

/// What an evaluation computes, each level including the earlier ones.
enum class Order { Value, Gradient, Hessian };

/// An atom's inputs and outputs over a block of rows, one row in each lane.
/// The Hessian in the arguments is diag(curvature) - coupling coupling^T. Atoms of one argument
/// leave `coupling` alone. Every output may serve as scratch when `order` does not ask for it.
struct AtomBlock {
    Index lanes = 0;
    std::span<const double* const> arguments;
    double exponent = 0;
    Order order = Order::Value;
    Smoothing smoothing = Smoothing::Exact;
    const double* sigma = nullptr;
    Strided<const double> multiplier;

    double* value = nullptr;
    Strided<double> slope;
    Strided<double> curvature;
    Strided<double> coupling;

    [[nodiscard]] Index arity() const { return std::ssize(arguments); }
};

/// What an atom needs of its argument in order to be locally Lipschitz.
enum class Domain { Any, Nonnegative, Positive, Nonzero };

/// Whether every number in the range is in the domain.
inline bool holds(Domain domain, Interval range) {
    return domain == Domain::Any || range.low > 0 || (domain == Domain::Nonnegative && range.low == 0) ||
           (domain == Domain::Nonzero && range.high < 0);
}

enum class Call {
    /// f(u), on each entry.
    OnEach,
    /// f(v, k), on all entries of v. The whole number k, from 1 to their count, is the atom's exponent.
    OnAllWithCount,
};

/// A primitive function. Its behaviour selects its majorant rule (see majorant.hpp).
class Atom {
public:
    Atom() = default;
    Atom(const Atom&) = delete;
    Atom& operator=(const Atom&) = delete;
    virtual ~Atom() = default;

    [[nodiscard]] virtual std::string_view name() const = 0;
    virtual void evaluate(const AtomBlock& block) const = 0;
    [[nodiscard]] virtual Interval range(std::span<const Interval> arguments, double exponent) const = 0;

    /// Behaviour in an argument with this range. It may depend on the range's sign alone. A convex
    /// atom that is not monotone has its minimum at `minimiser`, and with several arguments at 0.
    [[nodiscard]] virtual Behaviour behaviour(Interval argument, double exponent) const = 0;

    [[nodiscard]] virtual double minimiser() const { return 0; }

    /// The degree k for which values are in (the arguments' unit)^k. It is 0 for an atom with a
    /// scale of its own, whose argument and value are pure numbers.
    [[nodiscard]] virtual double degree(double /*exponent*/) const { return 0; }

    [[nodiscard]] virtual Domain domain(double /*exponent*/) const { return Domain::Any; }

    /// The domain is that of the argument less this.
    [[nodiscard]] virtual double edge() const { return 0; }

    /// How a model calls it, if it is one of `atoms::functions`.
    [[nodiscard]] virtual Call call() const { return Call::OnEach; }

    /// For a distribution function F with 1 - F(u) = F(-u): the atom log F.
    [[nodiscard]] virtual const Atom* logarithm_of_distribution() const { return nullptr; }

    /// Null unless the atom has a kink.
    [[nodiscard]] virtual const Kink* kink() const { return nullptr; }
    /// Whether it is the indicator of a constraint.
    [[nodiscard]] virtual bool is_indicator() const { return false; }
    /// Whether it has smoothings, and with them a multiplier for each argument.
    [[nodiscard]] bool is_nonsmooth() const { return kink() != nullptr || is_indicator(); }

    /// For a nonsmooth atom, its dual proximal map in words.
    [[nodiscard]] virtual std::string_view proximal_map() const { return {}; }

    /// For an atom of several arguments that is not monotone: u -> f(max(u, 0)).
    [[nodiscard]] virtual const Atom* increasing_part() const { return nullptr; }
};

namespace atoms {

/// The atoms that are functions of the language as they stand. The build lists them: each file functions/NAME.cpp
/// defines `const Atom& NAME()` in this namespace.
std::span<const Atom* const> functions();

// One argument, smooth.
const Atom& identity();
const Atom& positive();
const Atom& power();
const Atom& exp();
const Atom& log();
const Atom& log1p();
const Atom& softplus();
const Atom& sigmoid();
const Atom& tanh();
const Atom& huber();
const Atom& levelled();

// Several arguments.
const Atom& max();
const Atom& logsumexp();
const Atom& norm2();

// Constraints. Evaluated exactly, they give the violation.
const Atom& nonpositive();
const Atom& zero();

} // namespace atoms

/// A value with its first and second derivative.
struct Jet {
    double value = 0;
    double slope = 0;
    double curvature = 0;
};

/// The indicator of a constraint at one point.
Jet jet_of(const Atom& indicator, double argument, Smoothing smoothing, double sigma, double multiplier);

/// The value of an atom at one point.
double value_of(const Atom& atom, std::span<const double> arguments, double exponent = 0);

} // namespace dcmc::runtime
