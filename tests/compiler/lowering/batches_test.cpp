// Large arrays are lowered as wholes. The same model, lowered entry by entry, is the truth that they are held to,
// and so is the program that a path puts together from the regularizer and the rest.

#include "compiler/api/prepare.hpp"
#include "compiler/lowering/lowering.hpp"
#include "compiler/lowering/regularized.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/referee/violation.hpp"
#include "tests/support.hpp"

#include <cmath>
#include <fmt/format.h>
#include <set>

namespace dcmc::tests {
namespace {

using runtime::Index;
using runtime::Program;
using runtime::Term;

api::Instance instance_of(const std::string& model, const Table& table) {
    const Model::Parsed parsed("model", model);
    Fit fit;
    return api::prepare(parsed, table.columns.empty() ? nullptr : &table, {}, fit);
}

Program lowered(const std::string& model, const Table& table = {}) {
    const api::Instance instance = instance_of(model, table);
    return compiler::lower(instance.model, instance.data);
}

/// Evaluates the terms, checks that each value lies in its range, and sums how far the constraints are broken.
double violation_at(const Program& program, const Numbers& point) {
    double total = 0;
    for (const Term& term : program.terms) {
        const runtime::Interval range = term.circuit.back().range;
        for (const double value : runtime::evaluate_rows(term, point)) {
            if (!std::isfinite(value)) {
                continue;
            } // Outside a domain.
            REQUIRE(std::clamp(value, range.low, range.high) == near(value, 1e-12));
            if (term.is_constraint()) {
                total += term.role == runtime::Role::Equality ? std::abs(value) : std::max(value, 0.0);
            }
        }
    }
    return total;
}

/// To nine digits, and without repeats.
std::set<double> rounded(const Numbers& values) {
    std::set<double> all;
    for (const double value : values) {
        all.insert(std::round(1e9 * value));
    }
    return all;
}

void check_same_marks(const runtime::Parameter& found, const runtime::Parameter& truth) {
    CHECK((found.bounds.low == truth.bounds.low || found.bounds.low == near(truth.bounds.low, 1e-14)));
    CHECK((found.bounds.high == truth.bounds.high || found.bounds.high == near(truth.bounds.high, 1e-14)));
    CHECK(rounded(found.kinks) == rounded(truth.kinks));
    CHECK(std::set(found.fused_with.begin(), found.fused_with.end()) ==
          std::set(truth.fused_with.begin(), truth.fused_with.end()));
    CHECK((found.norm == runtime::none) == (truth.norm == runtime::none));
}

void check_same_program(const Program& found, const Program& truth, Random& random) {
    found.check_invariants();
    CHECK(found.is_convex() == truth.is_convex());
    REQUIRE(found.parameters.size() == truth.parameters.size());
    Numbers point;
    for (std::size_t j = 0; j < truth.parameters.size(); ++j) {
        check_same_marks(found.parameters[j], truth.parameters[j]);
        if (const int term = found.parameters[j].average_of; term != runtime::none) {
            CHECK(found.terms.at(term).averaged);
        }
        point.push_back(std::clamp(random.normal(), truth.parameters[j].bounds.low, truth.parameters[j].bounds.high));
    }
    const double objective = runtime::raw_objective(truth, point);
    const double own = runtime::raw_objective(found, point);
    CHECK((std::isfinite(objective) ? own == near(objective, 1e-10) : !std::isfinite(own)));
    CHECK(violation_at(found, point) == near(violation_at(truth, point), 1e-10));
}

/// Returns whether the model is accepted.
bool check_both_routes(const std::string& model, const Table& table, Random& random) {
    INFO(model);
    api::Instance instance;
    if (error_of([&] { instance = instance_of(model, table); }) != "no error") {
        return false;
    }
    Program found;
    Program truth;
    const std::string error =
        error_of([&] { truth = compiler::lower(instance.model, instance.data, compiler::no_large_array); });
    const std::string own = error_of([&] { found = compiler::lower(instance.model, instance.data, 2); });
    if (own == "no error" && error.find("and it never is") != std::string::npos) {
        // The hull of the bounds hides that one entry has no domain. The program then has no value, and says so when
        // solved.
        Numbers point(found.parameters.size(), random.normal());
        runtime::enforce_bounds(found, point);
        CHECK(!std::isfinite(runtime::raw_objective(found, point) + runtime::violation_at(found, point).share));
        return false;
    }
    REQUIRE(own == error);
    if (error != "no error") {
        return false;
    }
    check_same_program(found, truth, random);
    const auto& [encoding, graph, data, groups] = instance;
    if (data.rows > 1) {
        const Program rest = compiler::lower_without_regularizer(graph, data);
        const Program joined = compiler::regularized(graph, data, rest, compiler::lower_regularizer(graph));
        check_same_program(joined, truth, random);
        CHECK((joined.terms[0].basis == rest.terms[0].basis && joined.terms[0].columns == rest.terms[0].columns));
    }
    return true;
}

std::string one_of(Random& random, const std::vector<std::string>& choices) {
    return choices[random.below(std::ssize(choices))];
}

/// A vector of 6.
std::string random_array(Random& random, int depth) { // NOLINT(misc-no-recursion)
    if (depth == 0) {
        return one_of(random,
                      {"w", "w", "w", "v[1..6]", "v[2..7]", "diff(v)", "M[2]", "transpose(M)[1]", "(w - signed)",
                       "(positive * w)", "(mask * w)", "(signed * v[2..7] + 1)", "(w - t)", "diff(abs(v))"});
    }
    const std::string form =
        one_of(random, {"abs({0})", "relu({0})", "square({0})", "max({0}, {1})", "min({0}, 1)", "({0} + {1})",
                        "({0} - 2 * {1})", "({0} * {1})", "({2} * {0})", "({0} / positive)", "({0} + {2})",
                        "max({0}, {2})", "huber({0}, positive)", "log(1 + abs({0}))", "log({0})",
                        "sqrt(1 + square({0}))", "log(positive + exp({0} / 9))", "tanh({0})"});
    const std::string first = random_array(random, depth - 1);
    const std::string second = random_array(random, static_cast<int>(random.below(depth)));
    return fmt::format(fmt::runtime(form), first, second, one_of(random, {"positive", "signed", "mask", "3"}));
}

std::string random_penalty(Random& random) {
    const std::string form =
        one_of(random, {"norm1({})", "sum_squares({})", "sum({})", "mcp({}, 0.5)", "scad({}, 0.3)",
                        "capped_l1({}, positive, 1)", "log_penalty({}, 0.1, 0.2)", "mcp({}, positive)", "positive @ {}",
                        "norm2({})", "abs(t) + norm1({})", "sqrt(1 + sum_squares({}))",
                        "sum({}) + norm1(v) + sum_squares(M)", "w @ {}"});
    const std::string sum = fmt::format(fmt::runtime(form), random_array(random, static_cast<int>(random.below(3))));
    return fmt::format(fmt::runtime(one_of(random, {"{}", "0.3 * ({})", "({}) / 7", "-0.5 * ({})"})), sum);
}

std::string random_array_model(Random& random) {
    std::string model = "features x[d]\nresponse y\nparam w[6], v[7], M[6, 6], t\n"
                        "const positive = [2, 0.5, 3, 1, 7, 0.25], signed = [1, -2, 0, 0.5, -1, 3]\n"
                        "const mask = [0, 1, 1, 0, 1, 1]\n";
    model += "loss = " + one_of(random, {"square(y - w @ x - t)", "logsumexp(M @ x + w)", "abs(sum(x * v[2..7]))",
                                         "hinge(y * (x[2..4] @ w[1..3]))", "norm2(x @ transpose(M))",
                                         "square(w @ x - signed @ w + sum(v))", "sum_squares(w - x)",
                                         "square(M[1] @ (x / 4) - w @ log(1 + abs(x)))", "v[1..3] @ sqrt(x[2..4] + 1)",
                                         "w @ huber(1, x)", "norm2(w - x) + norm1(w)"});
    model += "\nregularizer = " + random_penalty(random);
    model += random.below(2) == 0 ? " + " + random_penalty(random) : "";
    for (Index count = random.below(3); count > 0; --count) {
        model +=
            "\nsubject to " +
            one_of(random, {"w >= 0", "w[1..3] >= 0.1", "abs(v) <= 2", "abs(w) <= positive", "w >= positive",
                            "diff(v) >= 0", "mask * w <= 1", "positive * abs(w) <= 9", "sum(w) == 1", "M[2] == signed",
                            "w <= [inf, 9, inf, 8, 9, 8]", "mean(w @ x) <= 1", random_array(random, 1) + " <= 5"});
    }
    return model;
}

/// The features x1 to xd, and then y.
Table normal_table(Random& random, int rows, int features) {
    std::vector<std::string> names;
    for (int j = 1; j <= features; ++j) {
        names.push_back(fmt::format("x{}", j));
    }
    names.emplace_back("y");
    return table_of(names, rows, [&](int) {
        Numbers cells(names.size());
        std::ranges::generate(cells, [&] { return random.normal(); });
        return cells;
    });
}

} // namespace

TEST_SUITE("lowering") {

    TEST_CASE("arrays as wholes give the programs and the errors that their entries give") {
        Random random(14, 0);
        const std::array tables{normal_table(random, 5, 6), normal_table(random, 1, 6)};
        int accepted = 0;
        for (int trial = 0; trial < 1500; ++trial) {
            accepted += check_both_routes(random_array_model(random), tables.at(trial % 5 / 4), random) ? 1 : 0;
        }
        CHECK(accepted > 1000);
    }

    TEST_CASE("penalties and bounds on more entries than can be lowered one by one have a row for each") {
        constexpr Index size = 700'000;
        const Program program =
            lowered(fmt::format("param w[{}]\nloss = sum_squares(w - 1) + mcp(w, 0.5) + 2 * norm1(diff(w))\n"
                                "subject to abs(w) <= 3",
                                size));
        std::vector<Index> rows;
        std::ranges::transform(program.terms, std::back_inserter(rows), &Term::rows);
        CHECK(rows == std::vector{size, size - 1, size, size});
        const runtime::Parameter& middle = program.parameters[size / 2];
        CHECK((middle.bounds.low == -3 && middle.bounds.high == 3));
        CHECK(rounded(middle.kinks) == std::set{0.0});
        CHECK(middle.fused_with == std::vector<int>{size / 2 + 1});
        // MCP is level at gamma lambda^2 / 2 beyond gamma lambda.
        CHECK(runtime::raw_objective(program, Numbers(size, 2)) == near(size * (1 + 0.375)));
    }

    TEST_CASE("a fault in an array too large for single entries is still named") {
        check_contains(error_of([] { lowered("param w[3e6]\nloss = sum(sqrt(abs(w)))"); }),
                       {"2:12", "infinitely steep"});
    }

    TEST_CASE("like penalties on several arrays are one term, and weights of 0 leave no rows") {
        CHECK(lowered("param A[9, 9], B[50], b\nloss = sum_squares(A) + sum_squares(B) + b^2").terms.size() == 1);
        const Program weighted = lowered("param w[100]\nloss = sum([relu(j - 10) for j in 1..100] * abs(w))");
        REQUIRE(weighted.terms.size() == 1);
        CHECK(weighted.terms[0].rows == 90);
        CHECK(weighted.terms[0].weights->back() == 90);
    }

    TEST_CASE("a signal in one row is a term with a row for each entry, and is denoised by soft thresholding") {
        Random random(15, 0);
        const Table table = normal_table(random, 1, 99);
        const std::string model =
            "features x[d]\nparam w[d]\npsi = w\nloss = sum_squares(psi - x)\nregularizer = norm1(w)";
        const Program program = lowered(model, table);
        REQUIRE(program.terms.size() == 1);
        CHECK(program.terms[0].rows == 100);
        const Numbers w = values_of(Model(model).solve(&table), "w");
        for (std::size_t j = 0; j < w.size(); ++j) {
            const double x = table.columns[j].numbers->front();
            CHECK(w[j] == near(x - std::clamp(x, -0.5, 0.5), 1e-6));
        }
    }
}

} // namespace dcmc::tests
