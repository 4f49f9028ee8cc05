#include "compiler/data/read/files.hpp"
#include "compiler/elaboration/prelude.hpp"
#include "compiler/elaboration/statements.hpp"
#include "tests/support.hpp"

#include <cmath>
#include <set>

namespace dcmc::tests {

TEST_SUITE("elaboration") {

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
            {"sum_largest([3, -1, 7, 5], 2)", 12},
            {"sum_largest([3, -1, 7, 5], 2.5)", 13.5},
            {"sum_largest([[1, 9], [8, 2]], 0)", 0},
            {"concat(0, [1, 2], 3) @ [1, 10, 100, 1000]", 3210},
            {"concat([[1, 2]], [[3, 4]])[2, 1]", 3},
            {"cumsum([1, 2, 4])[3]", 7},
            {"cumsum([[1, 2], [3, 4]])[2, 2]", 6},
            {"diff([1, 4, 9, 17], 2) @ [1, 10]", 32},
            {"diff([1, 8, 27, 64], order = 3)[1]", 6},
            {"softmax([0, log(3)])[2] + softmax([1000, 0])[1]", 1.75},
            {"sum([[1, 2], [3, 4]][:, 2])", 6},
            {"[[[1, 2], [3, 4]], [[5, 6], [7, 8]]][2, :, 1] @ [1, 10]", 75},
            {"([[[1, 2], [3, 4]], [[5, 6], [7, 8]]] @ [1, 10])[2, 1]", 65},
            {"1 if 2 < 1 else 2 if 1 <= 1 < 3 else 3", 2},
            {"log(0) if 1 == 2 else 5", 5},
            {"sum(j if j > 1 else 10 for j in 1..3 if j != 2)", 13},
            {"cos(pi) + lgamma(5)", std::log(24) - 1},
            {"log1p(1e-20) / expm1(1e-20)", 1},
            {"(-2)^3", -8},
            {"huber(1, 2)", 0.5},
            {"huber(-5, delta = 2)", 8},
            {"quantile(-2, 0.9)", 0.2},
            {"hinge(-1)", 2},
            {"truncated_hinge(-5, -1)", 2},
            {"scad([0.5, 9], 1)", 0.5 + 2.35},
            {"scad(2, 1, a = 3)", 1.75},
            {"mcp([1, -9], 1)", 5.0 / 6 + 1.5},
            {"mcp(1, 0)", 0},
            {"mcp(1e18, 1) + scad(-1e18, 1)", 1.5 + 2.35},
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

    TEST_CASE("no new word is reserved") {
        const Fit fit = Model("const else = 2, pi = 3, trimmed = 1\ndef sin(u) = 2 * u\nparam concat\nloss = "
                              "square(sin(concat) - (pi if else > trimmed else else))")
                            .solve(nullptr);
        CHECK(values_of(fit, "concat")[0] == near(1.5));
    }

    TEST_CASE("the reference and the grammar for editors list just the built-in functions") {
        const auto names_in = [](const std::string& text, const std::string& before, const std::string& after) {
            std::set<std::string> names;
            for (std::size_t at = 0; (at = text.find_first_of(before, at)) != std::string::npos;) {
                const std::size_t end = text.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_", ++at);
                if (end > at && end < text.size() && after.find(text[end]) != std::string::npos) {
                    names.insert(text.substr(at, end - at));
                }
            }
            return std::vector(names.begin(), names.end());
        };
        const std::string manual = data::read_file(path_of("docs/language.md"));
        std::string first_cells;
        for (std::size_t at = manual.find("| function | value |");
             (at = manual.find("\n| `", at + 1)) < manual.find("## Indexing");) {
            first_cells += manual.substr(at, manual.find(" | ", at) - at);
        }
        CHECK(names_in(first_cells, "`", "`(") == compiler::builtin_functions());
        const std::string grammar = data::read_file(path_of("docs/dcm.tmLanguage.json"));
        const std::size_t rule = grammar.find("(?:", grammar.find("support.function"));
        CHECK(names_in(grammar.substr(rule, grammar.find('\n', rule) - rule), ":|", "|)") ==
              compiler::builtin_functions());
    }

    TEST_CASE("a long chain of calls ends at the limit") {
        std::string text = "def f0(u) = u\n";
        for (int k = 1; k <= 1100; ++k) {
            text += fmt::format("def f{}(u) = f{}(u)\n", k, k - 1);
        }
        check_contains(error_of([&] { Model(text + "param t\nloss = f1100(t)").check(); }),
                       {"calls and loops are nested more than 1000 deep, the limit"});
    }

    TEST_CASE("only a declared constant can be set") {
        CHECK(
            error_of([] {
                Model("const lambda = 1\nparam t\nloss = t^2", "m.dcm").check(nullptr, {.constants = {{"lamda", "2"}}});
            }) == "m.dcm: error: there is no constant 'lamda' to set; the model has lambda. did you mean 'lambda'?");
    }

    TEST_CASE("a bound is a proof, wherever it stands") {
        check_contains(Model("param s\nloss = log(s) + 1 / s + s^1.5\nsubject to s >= 0.01").check(), {"ok"});
    }
}

} // namespace dcmc::tests
