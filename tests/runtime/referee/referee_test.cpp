// The referee on its own, at points and rays whose truth is plain.

#include "runtime/referee/ray.hpp"
#include "runtime/referee/referee.hpp"
#include "runtime/referee/violation.hpp"
#include "tests/runtime/programs.hpp"

namespace dcmc::tests {
namespace {

runtime::Program in_two(const std::string& rest) {
    return program_of("param x, y\n" + rest);
}

} // namespace

TEST_CASE("the referee finds a descent in any unit, and none where there is none") {
    const Numbers origin{0, 0};
    const auto found = runtime::refute(in_two("loss = abs(x) + (1e-15 * y - 1)^2"), origin, 1e-9);
    const runtime::Refutation refutation = found.value_or(runtime::Refutation{origin});
    CHECK(refutation.step[0] == 0);
    CHECK(refutation.decrease > 0.5);
    CHECK(refutation.decrease == near(1 - std::pow(1e-15 * refutation.step[1] - 1, 2), 1e-9));

    for (const std::string model :
         {"loss = abs(x) + 0.9 * x + y^2", "loss = -x + y^2\nsubject to x + y <= 0, x <= y",
          "loss = -x + y\nsubject to x == y", "loss = x^2 - y^2", "loss = relu(-2 * x) + 3 * x + abs(x) + y^2"}) {
        INFO(model);
        CHECK_FALSE(runtime::refute(in_two(model), origin, 1e-9).has_value());
    }
}

TEST_CASE("a ray must keep the constraints, and the objective must not level off") {
    const auto falls = [](const std::string& model, const Numbers& ray) {
        return runtime::falls_without_limit(in_two(model), Numbers{1, 1}, ray);
    };
    CHECK(falls("loss = -x\nsubject to x <= y", {1, 1}));
    CHECK(falls("loss = -exp(x) + y^2", {1, 0}));
    CHECK(falls("loss = (x - y)^2 - x", {1, 1 + 2e-16}));
    CHECK_FALSE(falls("loss = -x\nsubject to x <= y", {1, 1 - 1e-9}));
    CHECK_FALSE(falls("loss = -x + y\nsubject to x <= 1e40", {1, 0}));
    CHECK_FALSE(falls("loss = -x + 1e-40 * x^2 + y", {1, 0}));
    CHECK_FALSE(falls("loss = 1 / x + y\nsubject to x >= 1", {1, 0}));
}

TEST_CASE("what a ray's constraints are forgiven is no descent") {
    // The constraints add up to x <= y, so the objective is at least 0. The ray raises the first by 1e-13 of its terms,
    // and so lowers the objective by 1e-10 of its own.
    const runtime::Program program =
        program_of("param x, y, z\nloss = y - x\nsubject to x + 999 * y <= 1000 * z, 1000 * z <= 1000 * y");
    CHECK_FALSE(runtime::falls_without_limit(program, Numbers{1, 1, 1}, Numbers{1 + 2e-10, 1, 1}));
    // A slope as small counts where nothing is forgiven.
    CHECK(runtime::falls_without_limit(in_two("loss = x - 1.0000000002 * y\nsubject to x >= y"), Numbers{1, 1},
                                       Numbers{1, 1}));
}

TEST_CASE("the violation that is named is more than rounding") {
    const runtime::Program program = in_two("loss = x\nsubject to x <= 1e15\nsubject to y <= 1e-9");
    const runtime::Violation violation = runtime::violation_at(program, Numbers{1e15 + 1, 2e-9});
    CHECK_FALSE(violation.is_feasible());
    CHECK(violation.label == "y <= 1e-9 (line 4)");
    CHECK(runtime::violation_at(program, Numbers{1e15 + 1, 1e-9}).is_feasible());
}

} // namespace dcmc::tests
