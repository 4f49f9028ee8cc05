// A frame is the same function as its program, as changes from its origin.

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/evaluation/evaluator.hpp"
#include "runtime/frame/frame.hpp"
#include "tests/runtime/programs.hpp"

namespace dcmc::tests {

TEST_CASE("a frame's objective is the program's change from the origin, over random graphs") {
    int compared = 0;
    for (int seed = 0; seed < 200; ++seed) {
        Random random(seed);
        const RandomShape shape{.rows = 5 + random.below(150), .features = 2, .pieces = 2};
        const std::string model = random_model(random, shape, false);
        INFO(model);
        const runtime::Program program = program_of(model, random_table(random, shape));
        const runtime::Problem plain = runtime::scale(program, runtime::Maps::Plain);
        const Vector theta = plain.to_parameters(0.3 * normal_vector(random, plain.size()));
        const runtime::Problem frame = runtime::frame_at(plain, theta);
        runtime::Evaluator evaluator(frame, 1);
        CHECK(evaluator.evaluate(Vector::Zero(frame.size()), {}).value == 0);

        const Vector other = theta + plain.to_parameters(0.1 * normal_vector(random, plain.size()));
        const double expected = runtime::raw_objective(program, runtime::span_of(other));
        if (std::abs(expected) < 1e6) {
            CHECK(frame.reported(evaluator.evaluate(frame.to_internal(other), {}).value) == near(expected, 1e-8));
            ++compared;
        }
    }
    CHECK(compared > 150);
}

TEST_CASE("a step shows beside a residual of 1e36") {
    Table table;
    table.add("y", Numbers{1e36, 1, 2, 3});
    for (const std::string loss : {"abs(y - psi)", "huber(y - psi, 0.5) / 0.5", "sqrt(1e-20 + (y - psi)^2)"}) {
        INFO(loss);
        const runtime::Program program = program_of("response y\nparam m\npsi = m\nloss = " + loss, table);
        const runtime::Problem plain = runtime::scale(program, runtime::Maps::Plain);
        const runtime::Problem frame = runtime::frame_at(plain, Vector::Zero(1));
        // All four rows lie above m, so the mean loss falls as fast as m rises.
        const double change =
            runtime::Evaluator(frame, 1).evaluate(frame.to_internal(Vector::Constant(1, 0.25)), {}).value;
        CHECK(change * frame.objective_unit == near(-0.25, 1e-12));
        CHECK(frame.objective_unit < 1e3);
    }
}

} // namespace dcmc::tests
