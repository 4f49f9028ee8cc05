#include "runtime/atoms/atom.hpp"
#include "tests/runtime/atoms/function_cases.hpp"
#include "tests/support.hpp"

#include <algorithm>
#include <numeric>

namespace dcmc::tests {
namespace {

namespace atoms = runtime::atoms;
using runtime::Smoothing;

struct AtomCase {
    const runtime::Atom& atom;
    int arity;
    double exponent;
    bool needs_positive;
    std::function<double(const Numbers&)> truth;
};

const runtime::Atom& atom_named(std::string_view name) {
    const auto found = std::ranges::find(atoms::functions(), name, &runtime::Atom::name);
    REQUIRE(found != atoms::functions().end());
    return **found;
}

/// The atoms that are no functions of the language as they stand, and further sizes of those that are.
std::vector<AtomCase> other_cases() {
    const auto top = [](const Numbers& u) { return std::ranges::max(u); };
    return {
        {atoms::power(), 1, 2, false, [](auto& u) { return u[0] * u[0]; }},
        {atoms::power(), 1, 3, false, [](auto& u) { return u[0] * u[0] * u[0]; }},
        {atoms::power(), 1, 0.5, true, [](auto& u) { return std::sqrt(u[0]); }},
        {atoms::power(), 1, -1, true, [](auto& u) { return 1 / u[0]; }},
        {atoms::power(), 1, 1.5, true, [](auto& u) { return u[0] * std::sqrt(u[0]); }},
        {atoms::log(), 1, 0, true, [](auto& u) { return std::log(u[0]); }},
        {atoms::huber(), 1, 0, false,
         [](auto& u) { return std::abs(u[0]) < 1 ? u[0] * u[0] / 2 : std::abs(u[0]) - 0.5; }},
        {atoms::levelled(), 1, 0.4, false,
         [](auto& u) { return u[0] > 1.4 ? 0.9 : u[0] - std::pow(std::max(u[0] - 0.4, 0.0), 2) / 2; }},
        {atoms::logsumexp(), 2, 0, false, [](auto& u) { return std::log(std::exp(u[0]) + std::exp(u[1])); }},
        {atoms::max(), 2, 0, false, top},
        {atoms::max(), 3, 0, false, top},
        {atoms::max(), 7, 0, false, top},
        {atoms::norm2(), 3, 0, false, [](auto& u) { return std::hypot(u[0], u[1], u[2]); }},
        {*atoms::norm2().increasing_part(), 2, 0, false,
         [](auto& u) { return std::hypot(std::max(u[0], 0.0), std::max(u[1], 0.0)); }},
        {atoms::nonpositive(), 1, 0, false, [](auto& u) { return std::max(u[0], 0.0); }},
        {atoms::zero(), 1, 0, false, [](auto& u) { return std::abs(u[0]); }},
        {*atom_named("normal_cdf").logarithm_of_distribution(), 1, 0, false,
         [](auto& u) { return std::log(std::erfc(-u[0] / std::sqrt(2)) / 2); }},
        {atom_named("sum_largest"), 6, 3, false,
         [](Numbers u) {
             std::ranges::sort(u);
             return u[3] + u[4] + u[5];
         }},
        {atom_named("sum_largest"), 2, 2, false, [](auto& u) { return u[0] + u[1]; }},
    };
}

const std::vector<AtomCase>& atom_cases() {
    static const std::vector<AtomCase> all = [] {
        std::vector<AtomCase> cases = other_cases();
        for (const FunctionCase& own : function_cases) {
            const runtime::Atom& atom = atom_named(own.name);
            cases.push_back({atom, own.arity, own.exponent, atom.domain(0) != runtime::Domain::Any, own.formula});
        }
        return cases;
    }();
    return all;
}

struct Derivatives {
    double value = 0;
    Numbers slope;
    Numbers curvature;
    Numbers coupling;
};

/// A kinked atom is smoothed by its proximal map.
Derivatives evaluate(const AtomCase& test, const Numbers& u, const Numbers& lambda, double sigma,
                     Smoothing smoothing = Smoothing::Proximal) {
    Derivatives at{0, Numbers(u.size()), Numbers(u.size()), Numbers(u.size())};
    std::vector<const double*> arguments;
    std::ranges::transform(u, std::back_inserter(arguments), [](const double& entry) { return &entry; });
    test.atom.evaluate({1,
                        arguments,
                        test.exponent,
                        runtime::Order::Hessian,
                        test.atom.is_nonsmooth() ? smoothing : Smoothing::Exact,
                        &sigma,
                        {lambda.data(), 1},
                        &at.value,
                        {at.slope.data(), 1},
                        {at.curvature.data(), 1},
                        {at.coupling.data(), 1}});
    return at;
}

Numbers draw_arguments(const AtomCase& test, Random& random) {
    Numbers u(test.arity);
    std::ranges::generate(u, [&] { return test.needs_positive ? 0.2 + 3 * random.uniform() : 1.5 * random.normal(); });
    return u;
}

/// A random point of the set on which the atom's conjugate is finite.
Numbers draw_dual(const AtomCase& test, Random& random) {
    Numbers p(test.arity);
    if (test.atom.name() == "sum_largest") { // Between two vertices.
        const double share = random.below(2) == 0 ? 0 : random.uniform();
        Numbers vertex(test.arity);
        std::fill_n(vertex.begin(), static_cast<int>(test.exponent), 1.0);
        for (const double weight : {share, 1 - share}) {
            random.shuffle(std::span(vertex));
            std::ranges::transform(p, vertex, p.begin(),
                                   [=](double sum, double entry) { return sum + weight * entry; });
        }
        return p;
    }
    const bool has_signs = &test.atom == &atoms::norm2() || &test.atom == &atoms::zero();
    const double sharpness = 1 + 30 * random.uniform(); // A high power comes close to a face of the simplex.
    std::ranges::generate(
        p, [&] { return has_signs ? random.normal() : std::pow(random.uniform(), test.arity > 1 ? sharpness : 4); });
    double size = &test.atom == &atoms::max() ? std::accumulate(p.begin(), p.end(), 0.0) : 0.1;
    if (test.atom.name() == "norm2") {
        size = std::max(1.0, std::sqrt(std::inner_product(p.begin(), p.end(), p.begin(), 0.0)));
    }
    std::ranges::transform(p, p.begin(), [&](double entry) { return entry / size; });
    return p;
}

} // namespace

TEST_SUITE("atoms") {

    TEST_CASE("the search's soft maximum is log-sum-exp, to single precision") {
        Random random(2);
        for (int trial = 0; trial < 300; ++trial) {
            const AtomCase test{atoms::max(), 2 + trial % 40};
            const Numbers u = draw_arguments(test, random);
            const double sigma = std::exp(3 * random.normal());
            const double top = std::ranges::max(u);
            const double total = std::accumulate(u.begin(), u.end(), 0.0, [&](double sum, double entry) {
                return sum + std::exp(sigma * (entry - top));
            });
            const Derivatives at = evaluate(test, u, u, sigma, Smoothing::Soft);
            CHECK(std::abs(sigma * (at.value - top) - std::log(total)) < 2e-6);
            CHECK(std::abs(at.slope[0] - std::exp(sigma * (u[0] - top)) / total) < 2e-6);
        }
    }

    TEST_CASE("values match their formulas, and slopes and Hessians match finite differences") {
        Random random(1);
        constexpr double h = 1e-6;
        for (const AtomCase& test : atom_cases()) {
            INFO(std::string(test.atom.name()), " of ", test.arity);
            for (int trial = 0; trial < 40; ++trial) {
                const Numbers u = draw_arguments(test, random);
                const Numbers lambda = draw_dual(test, random);
                const double sigma = std::exp(random.normal());
                CHECK(runtime::value_of(test.atom, u, test.exponent) == near(test.truth(u), 1e-13));
                const Derivatives at = evaluate(test, u, lambda, sigma);
                for (int j = 0; j < test.arity; ++j) {
                    Numbers moved = u;
                    moved[j] = u[j] + h;
                    const Derivatives right = evaluate(test, moved, lambda, sigma);
                    moved[j] = u[j] - h;
                    const Derivatives left = evaluate(test, moved, lambda, sigma);
                    CHECK(at.slope[j] == near((right.value - left.value) / (2 * h), 1e-6));
                    for (int k = 0; k < test.arity; ++k) {
                        const double hessian = (j == k ? at.curvature[j] : 0) - at.coupling[j] * at.coupling[k];
                        CHECK(hessian == near((right.slope[k] - left.slope[k]) / (2 * h), 1e-5));
                    }
                }
            }
        }
    }

    TEST_CASE("each function of the language has a line in the table") {
        for (const runtime::Atom* atom : atoms::functions()) {
            CHECK_MESSAGE(std::ranges::count(function_cases, atom->name(), &FunctionCase::name) == 1,
                          std::string(atom->name()));
        }
    }

    TEST_CASE("a range holds the values, and a behaviour the signs of the slope and of the curvature") {
        Random random(3);
        for (const AtomCase& test : atom_cases()) {
            INFO(std::string(test.atom.name()));
            for (int trial = 0; trial < 100 && !test.atom.is_indicator(); ++trial) {
                const Numbers u = draw_arguments(test, random);
                std::vector<runtime::Interval> ranges;
                for (const double entry : u) {
                    const double below = random.uniform() * (test.needs_positive ? entry : 2);
                    ranges.push_back(
                        {entry - below, trial % 4 == 0 ? runtime::infinity : entry + 2 * random.uniform()});
                }
                const runtime::Interval range = test.atom.range(ranges, test.exponent);
                const Derivatives at = evaluate(test, u, u, 1, Smoothing::Exact);
                CHECK(std::clamp(at.value, range.low, range.high) == near(at.value, 1e-14));
                const auto [curvature, monotonicity] = test.atom.behaviour(ranges[0], test.exponent);
                CHECK((monotonicity != runtime::Monotonicity::Increasing || at.slope[0] >= 0));
                CHECK((monotonicity != runtime::Monotonicity::Decreasing || at.slope[0] <= 0));
                CHECK((curvature != runtime::Curvature::Convex || at.curvature[0] >= 0));
                CHECK((curvature != runtime::Curvature::Concave || at.curvature[0] <= 0));
            }
        }
    }

    TEST_CASE("the logarithm of the normal distribution keeps its digits in the tail") {
        const AtomCase test{*atom_named("normal_cdf").logarithm_of_distribution(), 1};
        for (const double x : {5.9, 6.1, 20.0, 100.0}) {
            const long double probability = std::erfc(x / std::numbers::sqrt2_v<long double>) / 2;
            const long double hazard =
                std::exp(-0.5L * x * x) / std::sqrt(2 * std::numbers::pi_v<long double>) / probability;
            const Derivatives at = evaluate(test, {-x}, {0}, 1);
            CHECK(at.value == near(static_cast<double>(std::log(probability)), 1e-14));
            CHECK(at.slope[0] == near(static_cast<double>(hazard), 1e-13));
            CHECK(at.curvature[0] == near(static_cast<double>(-hazard * (hazard - x)), 1e-10));
        }
        CHECK(evaluate(test, {-1e8}, {0}, 1).slope[0] == near(1e8, 1e-14));
    }

    TEST_CASE("the soft sum of the largest has the slopes and the Hessian of its value") {
        Random random(4);
        const AtomCase test{atom_named("sum_largest"), 5, 2};
        for (int trial = 0; trial < 20; ++trial) {
            Numbers u = draw_arguments(test, random);
            const Derivatives at = evaluate(test, u, u, 3, Smoothing::Soft);
            u[0] += 1e-6;
            const Derivatives moved = evaluate(test, u, u, 3, Smoothing::Soft);
            CHECK(at.slope[0] == near((moved.value - at.value) / 1e-6, 1e-5));
            CHECK(-at.coupling[0] * at.coupling[1] == near((moved.slope[1] - at.slope[1]) / 1e-6, 1e-5));
        }
    }

    TEST_CASE("a proximal map gives the dual point that brute force cannot beat") {
        Random random(2);
        for (const AtomCase& test : atom_cases()) {
            for (int trial = 0; trial < 20 && test.atom.is_nonsmooth(); ++trial) {
                const Numbers u = draw_arguments(test, random);
                const Numbers lambda = draw_dual(test, random);
                const double sigma = std::exp(random.normal());
                const auto dual_value = [&](const Numbers& p) {
                    double value = 0;
                    for (int k = 0; k < test.arity; ++k) {
                        value += p[k] * u[k] - (p[k] - lambda[k]) * (p[k] - lambda[k]) / (2 * sigma);
                    }
                    return value;
                };
                // A random search in the dual set, by convex combinations.
                Numbers best = lambda;
                for (int step = 0; step < 4000; ++step) {
                    Numbers p = draw_dual(test, random);
                    const double share = std::pow(random.uniform(), 3);
                    std::ranges::transform(p, best, p.begin(),
                                           [&](double a, double b) { return share * a + (1 - share) * b; });
                    best = dual_value(p) > dual_value(best) ? p : best;
                }
                const Derivatives at = evaluate(test, u, lambda, sigma);
                CHECK(at.value == near(dual_value(at.slope), 1e-12));
                CHECK(at.value >= dual_value(best) - 1e-12);
                CHECK(at.value == near(dual_value(best), 0.05));
            }
        }
    }
}

} // namespace dcmc::tests
