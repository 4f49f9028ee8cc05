// Layered plans against the scalar evaluators and against differences.

#include "runtime/evaluation/surrogate.hpp"
#include "runtime/layers/hessian_products.hpp"
#include "runtime/layers/kronecker.hpp"
#include "runtime/layers/layered_gram.hpp"
#include "tests/runtime/programs.hpp"

namespace dcmc::tests {
namespace {

using namespace runtime;

constexpr RandomShape layered_shape{.rows = 140, .features = 3, .pieces = 5};

const std::vector<std::string> layered_losses{
    "square(u - sum(relu(B @ relu(t) + b)))",
    "abs(u - b @ max(B @ max(t, 0.1 * t) + b, 0.2 * (B @ max(t, 0.1 * t) + b)))",
    "huber(u - b @ (relu(t) + tanh(B @ relu(t) + A @ x)), 1)",
    "logsumexp(B @ softplus(t) + b) - v * b @ sigmoid(t)",
    "square(u - exp(t - logsumexp(t)) @ (B @ t))",
    "truncated_hinge(v * (max(t) - max(B @ t + b)), -1)",
    "norm2(exp(B / 4) @ relu(t) - u) + log(1 + sum_squares(b * t))",
};

Program layered_program(const std::string& loss, Random& random) {
    return program_of(random_declarations(layered_shape) + "\nparam B[5, 5], b[5]\nloss = " + loss + "\n",
                      random_table(random, layered_shape));
}

bool agree(const Vector& a, const Vector& b, double share) {
    return (a - b).norm() <= share * b.norm();
}

template <typename Number> Vector layered_gradient(LayeredSum<Number>& sum, const Vector& point, const Pass& pass) {
    Vector gradient = Vector::Zero(point.size());
    sum.move_to(point, pass);
    sum.evaluate(&gradient);
    return gradient;
}

} // namespace

TEST_CASE("sums over the same inputs are one layer, however they are written") {
    Random random(1);
    for (const std::string loss :
         {"square(u - b @ relu(B @ relu(t) + 1))",
          "square(u - sum(b[i] * relu(1 + sum(B[i, j] * relu(t[j]) for j in 1..5)) for i in 1..5))"}) {
        const Program program = layered_program(loss, random);
        const LayeredPlan plan = layered_plan(scale(program, Maps::Plain).terms[0]);
        REQUIRE(plan.layers.size() == 3);
        CHECK(plan.layers[0].outputs.size() == 5);
        CHECK(plan.layers[1].outputs.size() == 5);
        CHECK(plan.layers[1].varying_inputs == 5);
    }
}

TEST_CASE("layers give the scalar gates' value and gradient, in both precisions") {
    Random random(2);
    for (const std::string& loss : layered_losses) {
        CAPTURE(loss);
        const Program program = layered_program(loss, random);
        const Problem problem = scale(program, Maps::Plain);
        const LayeredPlan plan = layered_plan(problem.terms[0]);
        const Vector point = 0.4 * normal_vector(random, problem.size());
        Vector expected;
        const double value = Evaluator(problem, 1).evaluate(point, {.order = Order::Gradient}, &expected).value;

        const LayeredRows<double> rows(problem.terms[0], plan);
        LayeredSum<double> sum(plan, rows, 1);
        CHECK(agree(layered_gradient(sum, point, {}), expected, 1e-11));
        CHECK(sum.evaluate(nullptr) == near(value, 1e-12));
        const LayeredRows<float> rough_rows(problem.terms[0], plan);
        LayeredSum<float> rough(plan, rough_rows, 1);
        CHECK(agree(layered_gradient(rough, point, {}), expected, 1e-4));
        const Pass soft{.smoothing = Smoothing::Soft, .sigma = 3};
        CHECK(agree(layered_gradient(rough, point, soft), layered_gradient(sum, point, soft), 1e-4));
    }
}

TEST_CASE("a Hessian's product is the gradient's derivative") {
    Random random(3);
    for (const std::string loss :
         {"square(u - b @ tanh(B @ softplus(t) + b))", "logsumexp(B @ (t * t)) + relu(u - t[1])"}) {
        const Program program = layered_program(loss, random);
        const Problem problem = scale(program, Maps::Plain);
        const LayeredPlan plan = layered_plan(problem.terms[0]);
        const LayeredRows<double> rows(problem.terms[0], plan);
        LayeredSum<double> sum(plan, rows, 1);
        const Vector point = 0.4 * normal_vector(random, problem.size());
        const Vector step = 1e-6 * normal_vector(random, problem.size());
        const Pass soft{.smoothing = Smoothing::Soft, .sigma = 2};
        const Vector change =
            (layered_gradient(sum, point + step, soft) - layered_gradient(sum, point - step, soft)) / 2;
        Vector product = Vector::Zero(problem.size());
        sum.move_to(point, soft);
        sum.add_hessian_product(step, product);
        CHECK(agree(product, change, 1e-6));
        // From no block in single precision to both.
        for (double bytes = 1e4; bytes < 3e5; bytes *= 2) {
            HessianProducts products(sum, bytes);
            products.prepare(true);
            products.add(step, product.setZero());
            CHECK(agree(product, change, 1e-5));
        }
    }
}

TEST_CASE("a capped square leaks like an absolute value, with the right gradient") {
    Random random(6);
    const Program program = layered_program("min(square(u - b @ tanh(t) - sum(B)), 0.5)", random);
    const Problem problem = scale(program, Maps::Plain);
    const LayeredPlan plan = layered_plan(problem.terms[0]);
    const LayeredRows<double> rows(problem.terms[0], plan);
    LayeredSum<double> sum(plan, rows, 1);
    const Pass leaking{.smoothing = Smoothing::Soft, .sigma = 3, .leak = 0.7};
    const auto value_at = [&](const Vector& point) {
        sum.move_to(point, leaking);
        return sum.evaluate(nullptr);
    };
    const Vector point = 0.4 * normal_vector(random, problem.size());
    const Vector step = 1e-6 * normal_vector(random, problem.size());
    CHECK((value_at(point + step) - value_at(point - step)) / 2e-6 ==
          near(layered_gradient(sum, point, leaking).dot(step) / 1e-6, 1e-6));
    CHECK(value_at(2e5 * point) / value_at(1e5 * point) == near(2, 1e-3));
}

TEST_CASE("a majorant in layers is the surrogate, and its smoothing lies below it") {
    Random random(4);
    for (const std::string& loss : layered_losses) {
        CAPTURE(loss);
        const Program program = layered_program(loss, random);
        const Problem problem = scale(program, Maps::Plain);
        const ScaledTerm& term = problem.terms[0];
        const Vector anchor = 0.4 * normal_vector(random, problem.size());
        const Vector point = anchor + 0.2 * normal_vector(random, problem.size());
        Evaluator objective(problem, 1);
        Surrogate surrogate(problem, MajorantKind::Plain, 1);
        surrogate.anchor(objective, anchor);
        Vector expected;
        const double value = surrogate.evaluator().evaluate(point, {.order = Order::Gradient}, &expected).value;

        const LayeredPlan source = layered_plan(term);
        const LayeredPlan plan = layered_plan(term, surrogate.majorant(0));
        const LayeredRows<double> rows(term, source);
        LayeredSum<double> sum(plan, rows, 1, &source);
        sum.anchor(anchor, fixed_numbers(term, plan, anchor));
        CHECK(agree(layered_gradient(sum, point, {}), expected, 1e-10));
        CHECK(sum.evaluate(nullptr) == near(value, 1e-11));
        sum.move_to(anchor, {});
        sum.store_multipliers();
        sum.move_to(point, {.smoothing = Smoothing::Proximal, .sigma = 5});
        CHECK(sum.evaluate(nullptr) <= value + 1e-11);
    }
}

TEST_CASE("the preconditioners are exact where their assumptions hold") {
    Random random(5);
    const Vector right = normal_vector(random, 20);
    const auto with_sum = [&](const std::string& loss, const Pass& pass, auto check) {
        const Program program = program_of(random_declarations(layered_shape) + "\nloss = " + loss + "\n",
                                           random_table(random, layered_shape));
        const Problem problem = scale(program, Maps::Plain);
        const LayeredPlan plan = layered_plan(problem.terms[0]);
        const LayeredRows<double> rows(problem.terms[0], plan);
        LayeredSum<double> sum(plan, rows, 1);
        sum.move_to(0.3 * right, {});
        sum.store_multipliers();
        sum.move_to(0.1 * right, pass);
        check(sum);
    };
    with_sum("logsumexp(t) + max(t) + abs(t[1] - u)", {.smoothing = Smoothing::Proximal, .sigma = 2},
             [&](LayeredSum<double>& sum) {
                 Matrix lower = Matrix::Zero(20, 20);
                 add_layered_gram(sum, Curved::Smoothly, 2, 0, lower);
                 add_layered_gram(sum, Curved::AtKinks, 2, 0, lower);
                 Vector product = Vector::Zero(20);
                 sum.add_hessian_product(right, product);
                 CHECK(agree(Matrix(lower.selfadjointView<Eigen::Lower>()) * right, product, 1e-6));
             });
    // One square of one sum has the same root in every row. The last block's filling is all that is not exact.
    with_sum("square(u - sum(t))", {}, [&](LayeredSum<double>& sum) {
        Kronecker factors(sum.plan(), 1);
        factors.measure(sum, 2, random);
        factors.factor(Vector::Constant(20, 0.1));
        Vector product = 0.1 * right;
        sum.add_hessian_product(right, product);
        CHECK(agree(factors.solve(product), right, 0.5));
    });
}

} // namespace dcmc::tests
