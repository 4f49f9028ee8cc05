// Ordinary tables that are easily misread. Each expected number is written out by hand.

#include "compiler/data/read/amounts.hpp"
#include "compiler/data/read/dates.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/support.hpp"

#include <cmath>
#include <filesystem>
#include <fstream>
#include <unistd.h>

namespace dcmc::tests {
namespace {

using Cells = std::vector<std::string>;

/// A file that lasts as long as this does.
struct ScratchFile {
    explicit ScratchFile(const std::string& text) { std::ofstream(path) << text; }
    ScratchFile(const ScratchFile&) = delete;
    ScratchFile& operator=(const ScratchFile&) = delete;
    ~ScratchFile() { unlink(path.c_str()); }

    std::string path = std::filesystem::temp_directory_path() / fmt::format("dcmc-test-{}.csv", getpid());
};

/// A table read for a linear model. Its fit has every weight at 1, so it predicts the sum of what it reads in a row.
struct Reading {
    explicit Reading(const std::string& text, const ColumnChoice& choice = {}, const ReadOptions& options = {}) {
        static const Model model("features x[d]\nresponse y\nparam w[d]\npsi = w @ x\nloss = square(y - psi)");
        table = model.read_table(ScratchFile(text).path, options, choice);
        for (const std::string& note : table.notes) {
            notes += "\n" + note;
        }
        Settings settings{.columns = choice, .on_note = [&](const std::string& note) { notes += "\n" + note; }};
        settings.solver.time_limit = 0;
        fit = model.solve(&table, settings);
        std::ranges::fill(fit.params[0].value.values, 1);
        fit = Fit::from_json(fit.to_json());
    }

    [[nodiscard]] Numbers first_column() const { return *table.columns[0].numbers; }
    [[nodiscard]] Cells features() const { return fit.params[0].labels[0]; }

    /// The rows of the CSV, with spaces between them.
    [[nodiscard]] std::string predict(const std::string& text, const ReadOptions& options = {}) const {
        std::string csv = fit.predict(fit.read_table(ScratchFile(text).path, options), true).to_csv();
        std::ranges::replace(csv, '\n', ' ');
        return csv.substr(4, csv.size() - 5);
    }

    Table table;
    std::string notes;
    Fit fit;
};

/// The cells as the column x, in quotes if they need them, beside a response.
std::string beside_response(const Cells& cells, char delimiter = ',') {
    std::string text = fmt::format("x{}y\n", delimiter);
    for (const std::string& cell : cells) {
        const char* quote = cell.find(delimiter) == std::string::npos ? "" : "\"";
        text += fmt::format("{0}{1}{0}{2}{3}\n", quote, cell, delimiter, text.size() % 7);
    }
    return text;
}

std::string error_in_column(const Cells& cells) {
    return error_of([&] { Reading(beside_response(cells)); });
}

/// Forty rows without a header, in which `first` stands in place of the first colour.
std::string headerless(const std::string& first) {
    std::string text;
    for (int row = 0; row < 40; ++row) {
        text += fmt::format("{}.5,{},{}\n", row % 7, row == 0 ? first : (row % 2 == 0 ? "blue" : "green"), row % 5);
    }
    return text;
}

} // namespace

TEST_SUITE("data") {

    TEST_CASE("a column of consistent amounts is read, with a note") {
        const std::vector<std::pair<Cells, Numbers>> cases{
            {{"$1,200.50", "-$3.00", "$-4", "($5.25)", "$ (6)", "$ -"}, {1200.5, -3, -4, -5.25, -6, 0}},
            {{"$1,200", "$15,000"}, {1200, 15000}},
            {{"1.200,50 \u20AC", "-3,00\u00A0\u20AC", "\u20AC4", "5,- \u20AC"}, {1200.5, -3, 4, 5}},
            {{"CHF 1'200.50", "CHF 3.-", "CHF4"}, {1200.5, 3, 4}},
            {{"R$ 1.200,50", "R$ 3,00"}, {1200.5, 3}},
            {{"1 200,5 z\u0142", "3 z\u0142"}, {1200.5, 3}},
            {{"\u20B95", "\u20B9 7"}, {5, 7}},
            {{"5%", "12.5 %", "-50%", "(25%)", "0"}, {0.05, 0.125, -0.5, -0.25, 0}},
            {{"5\u2030", "250\u2030"}, {0.005, 0.25}},
            {{"(1.5)", "2", "(1,000.25)", "3.5-"}, {-1.5, 2, -1000.25, -3.5}},
            {{"5kg", "7 kg", "1e3 kg"}, {5, 7, 1000}},
            {{"-5\u00B0C", "20 \u00B0C"}, {-5, 20}},
            {{"9.81 m/s^2", "3 m/s^2"}, {9.81, 3}},
            {{"5eV", "7eV"}, {5, 7}},
            {{"5. kg", "2.5 kg"}, {5, 2.5}},
            {{"R 1.50", "R 2.00"}, {1.5, 2}},
            {{"1 year", "2 years"}, {1, 2}},
            {{"3 widgets", "4 widgets"}, {3, 4}},
            {{"1.25D+03", "-5.0d-1", "2.D0", "1D+01", "3.5"}, {1250, -0.5, 2, 10, 3.5}}};
        for (const auto& entry : cases) {
            for (const char delimiter : {',', ';', '\t'}) {
                INFO(beside_response(entry.first, delimiter));
                const Reading reading(beside_response(entry.first, delimiter));
                CHECK((reading.first_column() == entry.second));
                check_contains(reading.notes, {"'x' is read as numbers"});
            }
        }
        CHECK((Reading("x,c,y\n1.5 furlongs,red,2 firkins\n2 furlongs,blue,3 firkins\n").first_column() ==
               Numbers{1.5, 2}));
        CHECK(parse_table("t", "x c\n1,5 red\n2,5 red\n").columns[1].words == Cells{"red"});
        CHECK((*Table().add("x", Cells{"1,5 %", "25 %"}).columns[0].numbers == Numbers{0.015, 0.25}));
    }

    TEST_CASE("an inconsistent column of amounts is refused at its odd cell") {
        check_contains(error_in_column({"5 kg", "700 g", "6 kg"}), {":3:", "'700 g' is not a number in 'kg'"});
        check_contains(error_in_column({"\u20AC5", "$5", "$6"}), {":2:", "in '$'"});
        check_contains(error_in_column({"5%", "6%", "7"}), {":4:", "'7' is not a number in '%'"});
        check_contains(error_in_column({"5", "6", "7%"}), {":4:", "'7%' is not a number"});
        check_contains(error_in_column({"5m", "6ms", "7m"}), {":3:", "'6ms'"});
        check_contains(error_in_column({"$5", "$6", "free"}), {":4:", "'free'"});
        check_contains(error_in_column({"1.5 kg", "2,5 kg", "3.5 kg"}), {":3:", "'2,5 kg'"});
        check_contains(error_in_column({"1h 30m", "2h 5m", "1h 30m"}), {":2:", "'1h 30m' is not a number"});
        check_contains(error_in_column({"(1)", "(2)", "(3"}), {":4:", "'(3'"});
    }

    TEST_CASE("codes that start with a digit stay levels") {
        for (const Cells& codes :
             {Cells{"1st", "2nd", "3rd"}, Cells{"2WD", "4WD"}, Cells{"1 Low", "2 High"}, Cells{"1A", "2A", "2B"},
              Cells{"10-19", "20-29"}, Cells{"Q1", "Q2"}, Cells{"2020-Q1", "2020-Q2"}, Cells{"R10.2", "R11.0"},
              Cells{"1. Low", "2. High"}, Cells{"1D3", "2D4"}, Cells{"May", "June"}, Cells{"Set 1", "Set 2"}}) {
            INFO(codes[0]);
            CHECK(Reading(beside_response(codes)).features()[0].starts_with("x="));
        }
    }

    TEST_CASE("dates in words are never levels") {
        for (const char* date : {"Jan 5, 2020", "5 January 2020", "March 2021", "Jan-20", "05JAN2020", "5th of May",
                                 "Tue, 5 Mar 2020 10:00 GMT", "5. M\u00E4rz 2020", "5 de enero de 2020", "3 Jan",
                                 "5 stycznia 2020", "2020\u5E741\u67085\u65E5", "Mon 1/5/20"}) {
            check_contains(error_in_column({date, date, "unknown"}), {date, "looks like a date"});
        }
        check_contains(error_in_column({"unknown", "1 May", "2 May"}), {":3:", "looks like a date"});
    }

    TEST_CASE("a row of units is skipped, and a first row with a fault is not") {
        for (const char* top :
             {"x,c,y\nmm,,kg\n", "x,c,y\n[a.u.],-,\n", "Run 5\nx,c,y\n1/s,name,%\n", "x,c,y\nfurlong,,firkin\n"}) {
            INFO(top);
            const Reading reading(top + std::string("1,a,2\n3,b,5\n4,a,7\n"));
            CHECK((reading.first_column() == Numbers{1, 3, 4}));
            check_contains(reading.notes, {"row of units"});
        }
        check_contains(error_of([] { Reading("x,y\nn.d.,n.d.\n1,2\n3,4\n"); }), {":2:", "--units-row"});
        check_contains(error_of([] { Reading("x,y\nm,5\n1,2\n3,4\n"); }), {":2:", "'m'"});
        CHECK(Reading("x,y\nm,1\n1,2\n3,4\n", {}, {.units_row = true}).table.rows() == 2);
    }

    TEST_CASE("a column that is not used chooses no decimal mark, and hides no total") {
        const std::string text = "x,picks,y\n1.125,\"1,4\",3\n2.250,\"2,3\",5\n";
        for (const ColumnChoice& choice : {ColumnChoice{.ignore = {"picks"}}, ColumnChoice{.features = {"x"}},
                                           ColumnChoice{.categorical = {"picks"}}}) {
            CHECK((Reading(text, choice).first_column() == Numbers{1.125, 2.25}));
        }
        CHECK(Reading("x,picks,y\n1,\"1,234\",3\n2,\"2,345\",5\n", {.ignore = {"2"}}).table.rows() == 2);

        const std::string rows = "a,1,2\nb,2,3\nc,3,5\nd,5,8\n";
        for (const char* last : {"Total,11,18\n", "GRAND TOTAL:,1,1\n", "Mean,2.75,4.5\n", ",11,18\n"}) {
            check_contains(Reading("shop,x,y\n" + rows + last, {.ignore = {"shop"}}).notes,
                           {"line 6", "row of totals"});
        }
        CHECK(Reading("shop,x,y\n" + rows + "e,11,9\n", {.ignore = {"shop"}}).notes.empty());
    }

    TEST_CASE("spellings of a missing value, a code, an accent and a truth value") {
        const ReadOptions sentinel{.missing_words = Cells{"-999"}};
        for (const Cells& cells : {Cells{"1.5", "-999.0", "-9.99e2", "2"}, Cells{"1,5", "-999,00", "-999", "2"},
                                   Cells{"1.5 kg", "-999.0 kg", "-999.0", "2 kg"}}) {
            CHECK(Reading(beside_response(cells, ';'), {.drop_missing = true}, sentinel).fit.dropped_rows == 2);
        }

        Cells codes(300, "1.1"); // The others come after the rows that guesses are made from.
        codes.insert(codes.end(), {"1.10", "10", "2", "9007199254740992", "9007199254740993"});
        const Reading coded(beside_response(codes), {.categorical = {"x"}});
        CHECK(coded.features() == Cells{"x=1.10", "x=2", "x=10", "x=9007199254740992", "x=9007199254740993"});
        CHECK(coded.predict("x\n1.1\n1.10\n2.0\n") == "0 1 1");
        check_contains(error_of([&] { std::ignore = coded.predict("x\n1.100\n"); }), {"'1.100' was not seen"});

        const Reading towns("gro\u0308\u00DFe,y\nK\u00F6ln,1\nKo\u0308ln,2\nBonn,3\n",
                            {.features = {"gr\u00F6\u00DFe"}});
        CHECK(towns.features().size() == 1);
        CHECK(towns.predict("gr\u00F6\u00DFe\nKo\u0308ln\nBonn\n") == "1 0");

        const Reading flags(beside_response({"TRUE", "false", "True"}));
        CHECK(flags.features() == Cells{"x=TRUE"});
        CHECK(flags.predict("x\ntrue\nFALSE\nT\n0\n") == "1 0 1 0");
    }

    TEST_CASE("classes that one double would hold stay apart, and 1 is 1.0") {
        const Model model("data g : class[G]\nresponse y\nparam a[G]\npsi = a[g]\nloss = square(y - psi)");
        const auto fit_of = [&](const std::string& first, const std::string& second) {
            const Table table = model.read_table(ScratchFile("g,y\n" + first + ",2\n" + second + ",8\n").path);
            return model.solve(&table);
        };
        CHECK(fit_of("1.1", "1.10").params[0].labels[0] == Cells{"1.1", "1.10"});
        CHECK(values_of(fit_of("1", "1.0"), "a").size() == 1);
        const Fit fit = fit_of("20000000000000000", "20000000000000001");
        CHECK(values_of(fit, "a")[1] == near(8));
        check_contains(error_of([&] { (void)fit.predict(fit.read_table(ScratchFile("g\n20000000000000002\n").path)); }),
                       {"was not seen"});
    }

    TEST_CASE("a guess that could change the numbers is told") {
        CHECK(Reading("x,y\n\"46,43,540\",1\n\"2,37,440.5\",2\n").first_column() == Numbers{4643540, 237440.5});
        CHECK(!data::parse_number("1,23,456,789", {}));
        check_contains(Reading("x;y\n8,728;1.5\n5,498;2.25\n").notes, {"'8,728' in 'x' is 8728"});
        check_contains(Reading("x\ty\n950\t1\n1.200\t2\n").notes, {"warning: '1.200' in 'x'"});
        CHECK(Reading("x\ty\n950\t1\n1.125\t2\n").notes.find("warning") == std::string::npos);
        check_contains(Reading("x,y\n1,2\n# 1 grade,3\n4,5\n").notes, {"warning: line 3 has the cells"});
        check_contains(Reading("x,t,y\n1,2001,3\n2,2002,5\n3,2001,4\n4,2003,9\n10,2020,21\n").notes, {"the sums"});
        CHECK(Reading("#,x,y\n7,1,2\n9,3,5\n", {.features = {"#,x"}}).features() == Cells{"#", "x"});
    }

    TEST_CASE("a row of units is remembered") {
        const Reading reading("x,y\n[kg],mm\n1,2\n3,5\n");
        check_contains(error_of([&] { (void)reading.predict("x\n5 lb\n"); }), {"in training it was in 'kg'"});
        const Table table = reading.fit.read_table(ScratchFile("x,y\nlb,mm\n1,2\n").path);
        check_contains(reading.fit.predict(table).notes.at(0), {"warning: 'x' is headed 'lb'"});
    }

    TEST_CASE("a name keeps its number sign, and NumPy's comment loses it") {
        for (const char* top : {"# of rooms,y\n", "Flats\n# of rooms,y\n", "# of rooms,y\n-,EUR\n"}) {
            CHECK(Reading(top + std::string("1,2.5\n3,4\n5,7\n")).features() == Cells{"# of rooms"});
        }
        CHECK(Reading("#beds,#baths,y\n1,2,3\n").features() == Cells{"#beds", "#baths"});
        CHECK(Reading("# beds,y\n1,2\n", {.features = {"# beds"}}).features() == Cells{"# beds"});
        const Reading numpy("# beds,y\n1,2\n");
        CHECK(numpy.features() == Cells{"beds"});
        CHECK(numpy.predict("other,# beds\n1,2\n") == "2");
    }

    TEST_CASE("a rare level makes no header, and numbers as names do") {
        const Reading rare(headerless("red"));
        CHECK(rare.table.rows() == 40);
        CHECK(rare.predict("2.5,red\n") == "3.5");
        CHECK(Reading("1.5,X,2.5\n2,1,3\n1,2,2\n3,1,4\n", {.categorical = {"2"}}).table.rows() == 4);
        for (const char* names : {"2019,colour,2020\n", "400,colour,700\n"}) {
            CHECK(parse_table("t", names + headerless("blue")).has_header);
        }
    }

    TEST_CASE("new rows are read as the training rows were, unless a flag or a cell says otherwise") {
        const Reading commas("x;y\n1,5;2\n1.200;3\n");
        CHECK(commas.predict("x\n2.500\n") == "2500");
        CHECK(commas.predict("x\n2,500\n") == "2.5");
        CHECK(commas.predict("2,5\n3,5\n") == "2.5 3.5");
        CHECK(commas.predict("x\n2.500\n1.25\n") == "2.5 1.25");
        CHECK(commas.predict("x\n2.500\n", {.decimal = '.'}) == "2.5");
        check_contains(error_of([&] { std::ignore = commas.fit.predict(parse_table("new", "x\n2.500\n")); }),
                       {"'2.500'", "decimal commas"});

        const Reading points("x,y\n1.5,2\n-999,3\n2,4\n", {.drop_missing = true}, {.missing_words = Cells{"-999"}});
        CHECK(points.predict("x;note\n2.500;1,5\n") == "2.5");
        CHECK(points.predict("x\n-999.0\nNA\n1\n") == "NA NA 1");
        CHECK(points.predict("x\nNone\n") == "NA");
        CHECK(points.predict("x\n-999\n", {.missing_words = Cells{"?"}}) == "-999");
        CHECK(std::isnan(points.fit.predict(Table().add("x", Numbers{-999}), true).psi[0][0]));
        CHECK(points.predict("x\n\"\"\n1\n\"\"\n") == "NA 1 NA");
        CHECK(points.predict("\"\"\n1\n") == "NA 1");
        CHECK(points.predict("x,note\n1,a\n,\n\n2,b\n,\n") == "1 NA 2");

        CHECK(Reading("405,650,y\n1,2,3\n").predict("650,405\n1,2\n") == "3");

        const Reading masses("x,y\n1.5 kg,2\n2 kg,3\n");
        CHECK(masses.predict("x\n3 kg\n") == "3");
        CHECK(masses.predict("x\n3\n") == "3");
        check_contains(error_of([&] { std::ignore = masses.predict("x\n3 lb\n"); }), {"'lb'", "'kg'"});
        check_contains(Reading("x,y\n5%,1\n").fit.predict(parse_table("new", "x\n5\n")).notes.at(0), {"warning", "%"});
    }

    TEST_CASE("any cell is an amount with its own digits, or is none, and any table of such cells is read or refused") {
        const Cells pieces{"1", "25", "000", "2020",   ".",    ",",  " ",     "\u00A0", "-", "+",
                           "(", ")",  "$",   "\u20AC", "EUR",  "%",  "kg",    "/",      "D", "e",
                           "'", "#",  "Jan", "\u0308", "\xC3", "\"", "Total", "True"};
        Random random(17);
        const auto random_cell = [&] {
            std::string cell;
            for (auto count = random.below(6); count > 0; --count) {
                cell += pieces[random.below(std::ssize(pieces))];
            }
            return cell;
        };
        for (int trial = 0; trial < 3000; ++trial) {
            const std::string cell = random_cell();
            std::ignore = data::looks_like_date(cell);
            if (const auto amount = data::split_amount(cell); amount && amount->number != "0") {
                INFO(cell);
                const std::string figures = amount->number.substr(amount->number.starts_with('-') ? 1 : 0);
                CHECK(cell.find(figures.substr(0, figures.find('e'))) != std::string::npos);
            }
        }
        for (int trial = 0; trial < 200; ++trial) {
            const std::string cell = random_cell();
            CHECK_NOTHROW(fuzz::feed_table(beside_response({random_cell(), "1" + cell, "2.5" + cell}, ';')));
        }
    }
}

} // namespace dcmc::tests
