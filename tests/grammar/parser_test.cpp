#include "grammar/syntax.hpp"
#include "tests/support.hpp"

namespace dcmc::tests {

TEST_SUITE("grammar") {

    TEST_CASE("the grammar has no empty cycle") {
        CHECK(grammar::count_grammar_faults() == 0);
    }

    TEST_CASE("an error shows its place, the line, the span and a remedy") {
        CHECK(error_of([] { Model("param t\nloss = sqare(t)", "m.dcm").check(); }) ==
              "m.dcm:2:8: error: unknown name 'sqare'\n 2 | loss = sqare(t)\n   |        ^~~~~\n   = did you mean "
              "'square'?");
    }

    TEST_CASE("a model reads the same with a byte-order mark, CRLF or UTF-16") {
        std::string wide = "\xFF\xFE";
        for (const char c : std::string("param t\r\nloss = t^2\r\n")) {
            wide += {c, '\0'};
        }
        CHECK(Model(wide).text() == "param t\nloss = t^2\n");
        CHECK(Model("\xEF\xBB\xBFparam t\r\nloss = t^2\r\n").text() == "param t\nloss = t^2\n");
    }

    TEST_CASE("deep nesting ends at the limit, on its line") {
        for (const std::string& line : {"loss = " + std::string(300, '(') + "t" + std::string(300, ')'),
                                        "loss = " + std::string(9000, '-') + "t"}) {
            const std::string text = "response y\nparam t, w[3], A[3, 3]\n" + line;
            check_contains(error_of([&] { Model(text, "m.dcm").check(); }),
                           {"m.dcm:3:", "this is nested more than 100 deep, the limit"});
            CHECK_THROWS_AS(grammar::parse_model({"m.dcm", text}), grammar::LimitError);
        }
    }

    TEST_CASE("a huge model is refused before it is parsed") {
        check_contains(error_of([] { Model(std::string(grammar::max_model_bytes + 1, '\n'), "m.dcm").check(); }),
                       {"m.dcm:1:1: error: the model is larger than 2 MiB, the limit"});
    }

    TEST_CASE("damaged text is refused at its place") {
        CHECK(error_of([] { Model("\xFF\xFEx", "m.dcm").check(); }) ==
              "m.dcm: error: the UTF-16 text is damaged at byte 3");
        check_contains(error_of([] { Model("# \u00E9\n# \xE9", "m.dcm").check(); }),
                       {"m.dcm:2: error: the file is read as UTF-8, but the byte 0xE9 on this line is not"});
    }
}

} // namespace dcmc::tests
