#include "tests/support.hpp"

namespace dcmc::tests {
namespace {

using namespace std::string_literals;

const char* const linear_model = "features x[d]\nresponse y\nparam w[d], b\npsi = w @ x + b\nloss = square(y - psi)";

std::string table_error(const std::string& bytes, const Settings& settings = {}) {
    return error_of([&] {
        const Table table = parse_table("t.csv", bytes);
        Model(linear_model).check(&table, settings);
    });
}

} // namespace

TEST_SUITE("data") {

    TEST_CASE("resaved forms of one table read the same") {
        std::string wide = "\xFF\xFE";
        for (const char c : "a\ty\r\n1.5\t-2\r\n1200\t4\r\n3\t0.25\r\n"s) {
            wide += {c, '\0'};
        }
        const std::vector<std::string> forms{"a,y\n1.5,-2\n1200,4\n3,0.25",
                                             "a;y\r\n1,5;-2\r\n1.200;4\r\n3;0,25\r\n",
                                             "a\ty\r1.5\t-2\r1200\t4\r3\t.25\r",
                                             wide,
                                             "  a    y\n 1.5 -2\n1.2e3\t 4\n 3   +0.25\n",
                                             "\"a\",\"y\"\n\"1.5\",\"-2\"\n\"1,200\",\"4\"\n\"3\",\"0.25\"\n",
                                             "\uFEFFa, y\n1.5, \u22122\n1200, 4\n3, 0.25\n",
                                             "sep=|\na|y\n1.5|-2\n1200|4\n3|0.25\n",
                                             "Results, final, v2\n\na,y\n1.5,-2\n1200,4\n3,0.25\n",
                                             "Results,,\n,,\na,y,\n1.5,-2,\n,,\n1200,4,\n3,0.25,\n\n",
                                             "# made today\na,y\n1.5,-2\n# checked\n1200,4\n3,0.25\n",
                                             "# a y\n1.5 -2\n1200 4\n3 0.25\n",
                                             "1.5,-2\n1200,4\n3,0.25\n",
                                             ",a,y\n0,1.5,-2\n1,1200,4\n2,3,0.25\n",
                                             "\"a\" \"y\"\n\"1\" 1.5 -2\n\"2\" 1200 4\n\"3\" 3 0.25\n",
                                             "\xE9t\xE9;y\n1,5;-2\n1 200;4\n3;0,25\n",
                                             "-2 1:1.5\n4 1:1200 # note\n0.25 1:3\n",
                                             "a,y\n1.5,-2,\n1200,4,\n3,0.25,\n"};
        const Table clean = parse_table("clean", forms[0]);
        const Fit expected = Model(linear_model).solve(&clean);
        for (const std::string& form : forms) {
            INFO(form);
            const Table table = parse_table("form", form);
            CHECK(Model(linear_model).solve(&table).result.parameters == expected.result.parameters);
        }
    }

    TEST_CASE("a long table has the C library's numbers and the right lines, on any number of threads") {
        Random random(3);
        std::string text = "a,b\n";
        Numbers expected;
        std::vector<std::uint32_t> lines;
        for (std::uint32_t line = 2; line < 40'000; ++line) {
            std::string cell = random.uniform() < 0.5 ? "-" : "";
            for (const char* mark : {".", random.uniform() < 0.1 ? "e-3" : ""}) {
                for (auto digits = 1 + random.below(9); digits > 0; --digits) {
                    cell += static_cast<char>('0' + random.below(10));
                }
                cell += mark;
            }
            expected.push_back(std::strtod(cell.c_str(), nullptr));
            lines.push_back(line);
            const bool has_text = line % 15'000 == 0; // Its second line would pass for a row.
            text += (has_text ? "\"x\n1,2\n\"," : "7,") + cell + (line % 2 == 0 ? "\n" : "\r\n");
            line += has_text ? 2 : 0;
        }
        for (const int threads : {1, 3}) {
            const Table table = parse_table("t", text, {.threads = threads});
            CHECK((*table.columns[1].numbers == expected));
            CHECK((table.lines == lines));
        }
    }

    TEST_CASE("quotes keep delimiters, quotes and line ends") {
        const Table table = parse_table("t", "name,y\n\"a, \"\"b\"\"\r\nc\",1\n5\" nail,2\n");
        CHECK(table.columns[0].words == std::vector<std::string>{"a, \"b\"\r\nc", "5\" nail"});
        CHECK(table.lines == std::vector<std::uint32_t>{2, 4});
    }

    TEST_CASE("a bad table gets an error with the place, the cause and the flag") {
        const std::vector<std::pair<std::string, std::vector<std::string>>> cases{
            {"a,y\n1,2\nNA,3\n", {"t.csv:3:", "'a'", "--missing drop"}},
            {"a,y\n1,2\n2,3\n1o,4\n", {"t.csv:4:", "'a'", "'1o' is not a number"}},
            {"a,y\n1,2\n2,inf\n3,1\n", {"t.csv:3:", "finite"}},
            {"a,y\n5%,2\n7,3\n5,1\n", {"'5%' is not a number"}},
            {"a,b,y\n1,2,3\n4,5\n6,7,8\n", {"t.csv:3:", "2 cells"}},
            {"a,y\n1,2\n3,4,5\n6,7\n", {"t.csv:3:", "3 cells"}},
            {"a,y\n1,2\n1,3\n\"3,4\n", {"t.csv:4:", "never closed"}},
            {"a;y\n1,234;2\n3,456;4\n", {"--decimal"}},
            {"a;y\n1,5;2\n1.153e+04;4\n2,5;1\n", {"t.csv:3:", "'1.153e+04' is not a number"}},
            {"a,y\nK\u00F6ln,1\nK\xF6ln,2\n", {"t.csv:3:", "0xF6", "--encoding"}},
            {"a,y\n2020-01-02,1\n2020-01-03,2\n", {"date", "--ignore 'a'"}},
            {"a,y\np,1\nq,2\nr,3\ns,4\nt,5\n", {"identifier", "--ignore 'a'"}},
            {"a,b\n1,2\n", {"'a', 'b'", "--response"}},
            {"y,y\n1,2\n", {"both named"}},
            {"a,y\n1,no\n2,yes\n", {": sign"}},
            {"a,y\n", {"no rows"}},
            {"", {"no rows"}},
            {"PK\x03\x04", {"workbook", "CSV"}},
            {"abc\0\x01\x02xyz,12345"s, {"binary"}},
            {"\x1F\x8B\x08", {"gzip"}},
            {"1 1:2\n1 3:1 2:1\n", {"t.csv:2:", "rise"}}};
        for (const auto& [bytes, parts] : cases) {
            check_contains(table_error(bytes), parts);
        }
    }

    TEST_CASE("only the columns in use count, and dropped rows are counted") {
        const Table table = parse_table("t", "a,b,y\n1,?,2\n2,,5\nNA,1,1\n3,4,8\n");
        Settings settings;
        settings.columns = {.ignore = {" B "}, .drop_missing = true};
        const Fit fit = Model(linear_model).solve(&table, settings);
        CHECK(fit.rows == 3);
        CHECK(fit.dropped_rows == 1);
        CHECK(values_of(fit, "w")[0] == near(3));
    }

    TEST_CASE("text becomes indicators, less the first level") {
        const Table table = parse_table("t", "colour,y\nred,5\nblue,1\nNone,0\nred,7\n");
        const Fit fit = Model(linear_model).solve(&table);
        CHECK(fit.params[0].labels[0] == std::vector<std::string>{"colour=blue", "colour=red"});
        CHECK(values_of(fit, "w")[1] == near(6));
    }

    TEST_CASE("a code keeps its leading zeros as a level, and is still a number") {
        const Table table = parse_table("t", "zip,y\n08123,1\n00501,2\n");
        Settings settings;
        CHECK(values_of(Model(linear_model).solve(&table), "w")[0] == near(-1.0 / (8123 - 501)));
        settings.columns.categorical = {"zip"};
        CHECK(Model(linear_model).solve(&table, settings).params[0].labels[0] == std::vector<std::string>{"zip=08123"});
    }

    TEST_CASE("levels that look like a slip get a warning") {
        const Table table = parse_table("t.csv", "colour,y\nred,5\nRed,1\nred,7\nTotal,13\n");
        std::string notes;
        Settings settings;
        settings.on_note = [&](const std::string& note) { notes += note; };
        Model(linear_model).check(&table, settings);
        check_contains(notes, {"'Red' and 'red'", "line 5 of t.csv looks like a row of totals"});
    }

    TEST_CASE("data that cannot be fitted are refused by name") {
        const Table table = parse_table("t.csv", "x,exposure,policies,y\n1,1,0,1\n2,0,0,1\n");
        check_contains(error_of([&] { gallery("svm").check(&table); }), {"1 label"});
        check_contains(error_of([&] { gallery("poisson").check(&table); }), {"all weights"});
        check_contains(error_of([&] { Model("data exposure\nparam t\nloss = t * log(exposure)").check(&table); }),
                       {":3:12:", "line 3 of t.csv"});
    }
}

} // namespace dcmc::tests
