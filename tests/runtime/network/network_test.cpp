// Solves of networks, and the test in layers against the dense one.

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/network/suitability.hpp"
#include "runtime/referee/violation.hpp"
#include "runtime/solve.hpp"
#include "runtime/solve_network.hpp"
#include "tests/runtime/programs.hpp"

#include <cmath>

namespace dcmc::tests {
namespace {

using namespace runtime;

/// y = unit * (relu(x1 + x2) - relu(x3 - 1)) on 25 columns, the first of which are years.
Table teacher_table(double unit, int rows = 96) {
    Random random(7);
    std::vector<std::string> names{"y"};
    for (int j = 1; j <= 25; ++j) {
        names.push_back(fmt::format("x{}", j));
    }
    return table_of(names, rows, [&](int) {
        Numbers row(names.size());
        std::ranges::generate(row, [&] { return random.normal(); });
        row[0] = unit * (std::max(row[1] + row[2], 0.0) - std::max(row[3] - 1, 0.0));
        row[1] += 2000;
        return row;
    });
}

std::string student(int units, const std::string& rest) {
    return fmt::format("features x[d]\nresponse y\nparam W[{0}, d], b[{0}], v[{0}], c\n"
                       "psi = v @ relu(W @ x + b) + c\nloss = square(y - psi)\n{1}\n",
                       units, rest);
}

const std::string weight_decay = "regularizer = 0.01 * (sum_squares(W) + sum_squares(v))";

Result tested_in_layers(const Program& program, const Numbers& parameters, const Options& options) {
    const Problem plain = scale(program, Maps::Plain);
    const Deadline deadline(options);
    return certify_network({plain, options, deadline}, Eigen::Map<const Vector>(parameters.data(), plain.size()));
}

} // namespace

TEST_CASE("counts decide what is a network") {
    const Table table = teacher_table(1);
    CHECK(is_network(program_of(student(4, ""), table), {}));
    CHECK_FALSE(is_network(program_of(student(3, ""), table), {}));
    CHECK_FALSE(is_network(program_of(student(4, ""), table), {.method = Method::Mm}));
    CHECK_FALSE(is_large(program_of(student(25, ""), table)));
    CHECK(is_large(program_of(student(26, ""), table)));
    CHECK(is_network(program_of("features x[d]\nresponse y\nparam U[5, 4], V[4, d]\n"
                                "loss = square(y - max((U @ V) @ x))\n",
                                table),
                     {}));
}

TEST_CASE("a network ends below its teacher, and both tests agree on the point and on one beside it") {
    const Program program = program_of(student(4, weight_decay), teacher_table(1));
    const Options options{.starts = 1, .threads = 1};
    const Result fit = solve(program, options);
    REQUIRE(fit.status <= Status::WeaklyStationary);
    CHECK(fit.objective < 0.01 * (2 * std::sqrt(2.0) + 2)); // The teacher has no loss, and this penalty when balanced.
    CHECK(tested_in_layers(program, fit.parameters, options).status <= Status::WeaklyStationary);

    Numbers beside = fit.parameters;
    beside.back() += 1e-3;
    const Result refuted = tested_in_layers(program, beside, options);
    REQUIRE(refuted.status == Status::NotStationary);
    const double before = raw_objective(program, beside);
    CHECK(refuted.objective == near(before, 1e-10));
    CHECK(refuted.certificate.residual >= 0.5e-6 / before); // Moving c back gains 1e-6.
    std::ranges::transform(beside, refuted.certificate.direction, beside.begin(), std::plus());
    CHECK((before - raw_objective(program, beside)) / refuted.certificate.decrease == near(1, 1e-4));
}

TEST_CASE("at a concave tie, the test in layers tries another choice") {
    const Program program =
        program_of("features x[d]\nresponse y\nparam A[2, d], c\nloss = -max(A @ x) + square(y - c) + square(c)\n"
                   "regularizer = sum_squares(A)\nsubject to A[1] <= 0\n",
                   table_of({"y", "x"}, 8, [](int i) {
                       return Numbers{1, 1.0 + i};
                   }));
    CHECK(tested_in_layers(program, {0, 0, 0.5}, {.threads = 1}).status == Status::NotStationary);
}

TEST_CASE("a network in dollars keeps its bounds, its exact zeros, and its bits on two threads") {
    const Program program =
        program_of(student(4, "regularizer = 1e5 * (norm1(W) + norm1(v))\nsubject to v >= 0"), teacher_table(1e4));
    const Result fit = solve(program, {.starts = 1, .threads = 1});
    CHECK(fit.status <= Status::WeaklyStationary);
    CHECK(*std::min_element(fit.parameters.end() - 5, fit.parameters.end() - 1) >= 0);
    CHECK(std::ranges::count(fit.parameters, 0.0) > 20);
    CHECK(solve(program, {.starts = 1, .threads = 2}).parameters == fit.parameters);
}

TEST_CASE("only a large fit without a tolerance of its own is nearly stationary") {
    // The minimum is at A = 0 and c = 1/2.
    const Table table = teacher_table(1, 32);
    const Program program = program_of("features x[d]\nresponse y\nparam A[29, d], c\n"
                                       "loss = square(y) + square(c - 1) + square(c) + log(1 + sum_squares(A @ x))\n"
                                       "regularizer = sum_squares(A)\n",
                                       table);
    Numbers point(program.parameters.size());
    point.back() = 0.5 + 1e-3;
    const Result rough = tested_in_layers(program, point, {.threads = 1});
    CHECK(rough.status == Status::NearlyStationary);
    CHECK(rough.certificate.residual <= 1e-4);
    CHECK(is_solved(rough.status));
    CHECK(tested_in_layers(program, point, {.threads = 1, .may_end_nearly = false}).status == Status::NotStationary);
    point.back() = 0.6;
    CHECK(tested_in_layers(program, point, {.threads = 1}).status == Status::NotStationary);
}

TEST_CASE("the residual in layers is an upper bound, also where a ridge tightens it") {
    // From A = a, the model and its proximal term fall by nearly all of the penalty 725 a^2. The loss is 2 at c = 0.
    const Program program =
        program_of("features x[d]\nresponse y\nparam A[29, d], c\n"
                   "loss = square(c - 1) + square(c + 1) + 1e-12 * log(y * y + 1 + sum_squares(A @ x))\n"
                   "regularizer = sum_squares(A)\n",
                   teacher_table(1, 32));
    const auto test_above = [&](double share) {
        Numbers point(program.parameters.size(), std::sqrt(2 * share / 725));
        point.back() = 0;
        return tested_in_layers(program, point, {.threads = 1});
    };
    const Result inside = test_above(5e-5);
    CHECK(inside.status == Status::NearlyStationary);
    CHECK(inside.certificate.residual >= 4e-5);
    CHECK(test_above(2e-4).status == Status::NotStationary);
}

TEST_CASE("a fit that nearly interpolates is judged against its own objective") {
    // Moving c to 1e6 removes all of the objective, which is a million roundings.
    const Program program = program_of("features x[d]\nresponse y\nparam A[29, d], c\n"
                                       "loss = abs(c - 1e6 + sum_squares(A @ x))\n",
                                       teacher_table(1, 32));
    Numbers point(program.parameters.size());
    point.back() = 1e6 + 1e-4;
    CHECK_FALSE(is_solved(tested_in_layers(program, point, {.threads = 1}).status));
}

TEST_CASE("a network that is cut short reports a feasible point near its last") {
    const Program program =
        program_of(student(4, "subject to sum_squares(v) <= 1, sum_squares(W) <= 2"), teacher_table(1));
    const Numbers zero(program.parameters.size());
    std::atomic<bool> is_interrupted = false;
    Options options{.starts = 1, .threads = 1};
    options.interrupt = &is_interrupted;
    options.on_stage = [&](std::string_view stage, double) { is_interrupted = is_interrupted || stage == "cooling"; };
    const Result fit = solve(program, options);
    CHECK(fit.status == Status::LimitReached);
    CHECK(violation_at(program, fit.parameters).is_feasible());
    CHECK(fit.objective < raw_objective(program, zero) / 4);
}

TEST_CASE("without time, a network reports its start and claims nothing") {
    const Program program = program_of(student(26, weight_decay), teacher_table(1));
    const Result fit = solve(program, {.threads = 1, .time_limit = 0});
    CHECK(fit.status == Status::LimitReached);
    CHECK_FALSE(fit.certificate.tested);
    CHECK(fit.objective == near(raw_objective(program, fit.parameters), 1e-10));
}

} // namespace dcmc::tests
