#include "compiler/elaboration/statements.hpp"
#include "tests/support.hpp"

namespace dcmc::tests {

TEST_SUITE("language") {

    TEST_CASE("the grammar has no empty cycle") {
        CHECK(grammar::count_grammar_faults() == 0);
    }

    TEST_CASE("expressions have the values that the manual gives") {
        const std::vector<std::pair<std::string, double>> cases{
            {"-2^2", -4},
            {"2^-1", 0.5},
            {"2^3^2", 512},
            {"8 / 4 / 2", 1},
            {"1 - 2 - 3", -4},
            {"1 +\n 2 * (3\n + .5e1)", 17},
            {"[1, 2] @ [[1, 2], [3, 4]] @ [1, 1]", 17},
            {"sum([[1, 2], [3, 4]][1..2, 2])", 6},
            {"[[1, 2], [3, 4]][2][1]", 3},
            {"transpose([[1, 2], [3, 4]])[1, 2]", 3},
            {"sum(i * j for i in 1..3 for j in i..3 if not i == j and j < 9)", 11},
            {"max(j for j in 1..5 if j != 5 or j < 0)", 4},
            {"sum(j for j in 2..1)", 0},
            {"sum(max([1, 5], 3))", 8},
            {"min([4, inf])", 4},
            {"norm1(diff([1, 4, 2]))", 5},
            {"norm2([3, -4])", 5},
            {"norm_inf([3, -4])", 4},
            {"logsumexp([0, 0])", std::log(2)},
            {"huber(1, 2)", 0.5},
            {"huber(-5, delta = 2)", 8},
            {"quantile(-2, 0.9)", 0.2},
            {"hinge(-1)", 2},
            {"truncated_hinge(-5, -1)", 2},
            {"scad([0.5, 9], 1)", 0.5 + 2.35},
            {"scad(2, 1, a = 3)", 1.75},
            {"mcp([1, -9], 1)", 5.0 / 6 + 1.5},
            {"mcp(1, 0)", 0},
            {"capped_l1([1, -9], 2, 3)", 8},
            {"transformed_l1(3, 1)", 1.5},
            {"transformed_l1(3, 1, cap = 1)", 1},
            {"log_penalty(9, 2, 1, cap = 3)", 2 * std::log(4)}};
        for (const auto& test : cases) {
            INFO(test.first);
            CHECK(compiler::evaluate_constant({"test", test.first}).numbers[0] == near(test.second, 1e-14));
        }
    }

    TEST_CASE("a user's name shadows a built-in without changing the others") {
        const Fit fit =
            Model("def relu(u, s = 2) = s * u\nconst abs = 3\nparam t\nloss = square(relu(t) - abs) + hinge(5)")
                .solve(nullptr);
        CHECK(values_of(fit, "t")[0] == near(1.5));
        CHECK(fit.result.objective == near(0));
    }

    TEST_CASE("an error shows its place, the line, the span and a remedy") {
        CHECK(error_of([] { Model("param t\nloss = sqare(t)", "m.dcm").check(); }) ==
              "m.dcm:2:8: error: unknown name 'sqare'\n 2 | loss = sqare(t)\n   |        ^~~~~\n   = did you mean "
              "'square'?");
    }

    TEST_CASE("each kind of fault is named on its line") {
        const std::vector<std::pair<std::string, std::string>> cases{
            {"loss = abs(t", "missing ')'"},
            {"loss = t +", "the line ends"},
            {"loss = 2 t", "operator"},
            {"loss = t ** 2", "write ^"},
            {"loss = w %*% w", "write @"},
            {"loss = 1 \u2212 t", "write -"},
            {"data z = \u201Ca\u201D", "write \""},
            {"loss = w[0]", "start at 1"},
            {"loss = w[4]", "outside 1..3"},
            {"loss = sum(w + A)", "only a scalar broadcasts"},
            {"loss = w", "must be a scalar"},
            {"h = t", "let h"},
            {"parm q", "'param'"},
            {"param t", "already declared"},
            {"param q[0]", "at least 1"},
            {"def f(u) = f(u)", "recursive"},
            {"def f(u) = u + v", "unknown name 'v'"},
            {"loss = huber(t)", "'delta'"},
            {"loss = scad(w, 1, a = 2)", "a > 2"},
            {"loss = scad(w, [1, 2])", "a vector of 2"},
            {"loss = log(t)", "away from 0"},
            {"loss = sqrt(abs(t))", "away from 0"},
            {"loss = 1 / t", "divisor"},
            {"loss = t^1.5", "nonnegative"},
            {"loss = 2^t", "exponent"},
            {"loss = t / 0", "divides by 0"},
            {"loss = t > 0", "comparison"},
            {"psi = y", "cannot use the response"},
            {"regularizer = y * t", "row data"},
            {"const c = t", "'let'"},
            {"loss = mean(y * t)", "constraints only"},
            {"subject to norm2(w) >= 1\nloss = t", "not convex"},
            {"subject to t^2 == 1\nloss = t", "not affine"},
            {"subject to t < 1", "<="},
            {"features x[d] : standardised", "'standardized'"},
            {"loss = w[y]", "class[K]"},
            {"param q[1e6]", "the limit"},
            {"loss = sum(t for j in 1..1e9)", "the limit"},
            {"loss = " + std::string(300, '(') + "t" + std::string(300, ')'), "the limit"},
            {"loss = " + std::string(9000, '-') + "t", "the limit"}};
        for (const auto& [line, word] : cases) {
            const std::string text = "response y\nparam t, w[3], A[3, 3]\n" + line;
            check_contains(error_of([&] { Model(text, "m.dcm").check(); }), {"m.dcm:3:", word});
        }
    }

    TEST_CASE("a bound is a proof, wherever it stands") {
        check_contains(Model("param s\nloss = log(s) + 1 / s + s^1.5\nsubject to s >= 0.01").check(), {"ok"});
    }

    TEST_CASE("without data, sizes stay symbolic") {
        check_contains(error_of([] { Model("features x[d]\nparam w[d + 1]\nloss = w @ x").check(); }),
                       {"of d + 1", "of d"});
        check_contains(Model("features x[d]\nparam w[25]\nloss = square(w @ x - x[25])").check(), {"ok"});
    }

    TEST_CASE("a model reads the same with a byte-order mark, CRLF or UTF-16") {
        std::string wide = "\xFF\xFE";
        for (const char c : std::string("param t\r\nloss = t^2\r\n")) {
            wide += {c, '\0'};
        }
        CHECK(Model(wide).text() == "param t\nloss = t^2\n");
        CHECK(Model("\xEF\xBB\xBFparam t\r\nloss = t^2\r\n").text() == "param t\nloss = t^2\n");
    }

    TEST_CASE("explain says what is kept and what is linearised") {
        check_contains(gallery("truncated_hinge").explain(),
                       {"w @ x", "kept exact", "replaced by one active piece", "simplex"});
        check_contains(gallery("simplex").explain(), {"is convex", "bound, met exactly", "linear equality"});
        check_contains(gallery("relu_network").explain(nullptr, {}, true),
                       {"digraph", "expanded to first order", "->"});
    }
}

} // namespace dcmc::tests
