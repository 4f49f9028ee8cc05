// A status depends on the problem, and not on how it is written down. Each random model in t is compared with its twin
// in u, where t = u / scale - shift, with its objective and each of its constraints multiplied by a factor.

#include "tests/support.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace dcmc::tests {
namespace {

constexpr int dimensions = 2;

struct Units {
    std::array<double, dimensions> scales{1, 1};
    std::array<double, dimensions> shifts{0, 0};
    double objective = 1;
    std::array<double, 3> constraints{1, 1, 1};

    [[nodiscard]] double u_of(int j, double t) const { return (t + shifts[j]) * scales[j]; }
};

double random_factor(Random& random) {
    return std::pow(10.0, static_cast<double>(random.below(17) - 8));
}

Units random_units(Random& random) {
    Units units{.objective = random_factor(random)};
    for (int j = 0; j < dimensions; ++j) {
        units.scales[j] = random_factor(random);
        units.shifts[j] = random.below(2) == 0 ? 0 : std::pow(10.0, static_cast<double>(random.below(7)));
    }
    for (double& factor : units.constraints) {
        factor = random_factor(random);
    }
    return units;
}

struct Constraint {
    std::string excess;
    std::string relation;
};

struct RandomModel {
    std::string objective;
    std::vector<Constraint> constraints;

    [[nodiscard]] std::string text(const Units& units) const {
        std::string text =
            fmt::format("param u[2]\nlet t = [u[1] / {} - {}, u[2] / {} - {}]\nloss = {} * ({})\n", units.scales[0],
                        units.shifts[0], units.scales[1], units.shifts[1], units.objective, objective);
        for (std::size_t k = 0; k < constraints.size(); ++k) {
            text += fmt::format("subject to {} * ({}) {} 0\n", units.constraints[k], constraints[k].excess,
                                constraints[k].relation);
        }
        return text;
    }
};

std::string affine(Random& random) {
    const auto first = random.below(5) - 2;
    const auto second = first == 0 ? 1 : random.below(5) - 2;
    return fmt::format("({} * t[1] + {} * t[2] + {})", first, second, random.below(7) - 3);
}

std::string convex_part(Random& random) {
    const std::string a = affine(random);
    const std::string b = affine(random);
    const std::array parts{a,
                           "abs(" + a + ")",
                           "relu(" + a + ")",
                           a + "^2",
                           a + "^4",
                           "huber(" + a + ", 1)",
                           fmt::format("max({}, {})", a, b),
                           fmt::format("norm2([{}, {}, 1])", a, b),
                           fmt::format("softplus({0}) + softplus(-{0})", a),
                           fmt::format("max({}^2, {})", a, b)};
    return parts.at(random.below(std::ssize(parts)));
}

/// The ball's odd radius keeps it from touching another set in one point, which rounding could undo.
std::vector<Constraint> random_constraints(Random& random) {
    std::vector<Constraint> constraints(random.below(4));
    for (Constraint& constraint : constraints) {
        const std::string a = affine(random);
        const std::string b = affine(random);
        const std::array choices{Constraint{a, "<="},
                                 Constraint{a, "<="},
                                 Constraint{a, "=="},
                                 Constraint{fmt::format("t[{}] - {}", random.below(2) + 1, random.below(3)), ">="},
                                 Constraint{fmt::format("abs({}) + abs({}) - 2", a, b), "<="},
                                 Constraint{fmt::format("norm2([{}, {}]) - 2.37", a, b), "<="}};
        constraint = choices.at(random.below(std::ssize(choices)));
    }
    return constraints;
}

} // namespace

TEST_CASE("units and origins change neither the status nor the optimum of a convex model") {
    std::array<int, 3> seen{};
    for (int seed = 0; seed < 150; ++seed) {
        Random random(seed);
        RandomModel model{convex_part(random), random_constraints(random)};
        for (auto parts = random.below(3); parts > 0; --parts) {
            model.objective += " + " + convex_part(random);
        }
        const Units units = random_units(random);
        INFO(model.text(units));
        const runtime::Result plain = Model(model.text({})).solve(nullptr).result;
        const runtime::Result twin = Model(model.text(units)).solve(nullptr).result;
        CHECK(name_of(twin.status) == name_of(plain.status));
        const std::array answers{Status::Optimal, Status::Infeasible, Status::Unbounded};
        const auto* answer = std::ranges::find(answers, plain.status);
        REQUIRE(answer != answers.end());
        ++seen.at(answer - answers.begin());
        if (plain.status == Status::Optimal) {
            CHECK(twin.objective / units.objective == near(plain.objective, 1e-6));
        }
    }
    CHECK(std::ranges::min(seen) >= 5);
}

TEST_CASE("units and origins do not change the verdict on a point") {
    std::array<int, 2> seen{};
    for (int seed = 0; seed < 400; ++seed) {
        Random random(seed);
        const std::array point{static_cast<double>(random.below(3) - 1), static_cast<double>(random.below(3) - 1)};
        RandomModel model{random_expression(random, 3, seed % 2 == 0), random_constraints(random)};
        // A kink of this weight at the point makes about half of the points stationary.
        model.objective += fmt::format(" + {}.5 * norm1(t - [{}, {}])", random.below(6), point[0], point[1]);
        model.constraints.resize(std::min<std::size_t>(model.constraints.size(), seed % 3));
        const Units units = random_units(random);
        INFO(model.text(units), "at t = ", point[0], ", ", point[1]);
        const auto verdict = [&](const Units& own) {
            const Point at{{"u", {{dimensions}, {own.u_of(0, point[0]), own.u_of(1, point[1])}}}};
            return Model(model.text(own)).certify(nullptr, at).result.status;
        };
        const Status plain = verdict({});
        CHECK(name_of(verdict(units)) == name_of(plain));
        CHECK(plain <= Status::NotStationary);
        ++seen.at(plain == Status::NotStationary ? 0 : 1);
    }
    CHECK(std::ranges::min(seen) >= 50);
}

} // namespace dcmc::tests
