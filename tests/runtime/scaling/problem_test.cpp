#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/evaluation/evaluator.hpp"
#include "tests/runtime/programs.hpp"

namespace dcmc::tests {

TEST_SUITE("scaling") {

    TEST_CASE("on random graphs, internal coordinates change neither the point nor its objective") {
        Random random(1);
        for (int trial = 0; trial < 60; ++trial) {
            const RandomShape shape{.rows = 3 + 5 * trial, .features = 1 + trial % 5, .pieces = 2 + trial % 3};
            const std::string model = random_model(random, shape, false);
            INFO(model);
            const runtime::Program program = program_of(model, random_table(random, shape));
            const runtime::Problem problem = runtime::scale(program);
            const Vector theta = normal_vector(random, problem.size()) / 10;
            const Vector point = problem.to_internal(theta);
            CHECK((problem.to_parameters(point) - theta).norm() <= 1e-10 * theta.norm());

            const double value = runtime::Evaluator(problem, 1).evaluate(point, {}).value;
            CHECK(problem.reported(value) ==
                  near(runtime::raw_objective(program, {theta.data(), program.parameters.size()}), 1e-10));
            CHECK(value >= problem.floor);
        }
    }
}

} // namespace dcmc::tests
