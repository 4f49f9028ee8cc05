// Workbooks and archives, written here from the formats' specifications without libzip.

#include "compiler/data/read/cells.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/support.hpp"

#include <zlib.h>

namespace dcmc::tests {
namespace {

using Members = std::vector<std::pair<std::string, std::string>>;

std::string little_endian(std::size_t value, int bytes) {
    std::string text;
    for (; bytes > 0; --bytes, value >>= 8U) {
        text += static_cast<char>(value & 0xFFU);
    }
    return text;
}

std::string checksum_of(const std::string& bytes) {
    return little_endian(crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()), 4);
}

/// The members are stored, without compression.
std::string zip_of(const Members& members) {
    std::string files;
    std::string directory;
    for (const auto& [name, bytes] : members) {
        const std::string size = little_endian(bytes.size(), 4);
        const std::string entry = fmt::format("{}{}{}{}{}", little_endian(20, 10), checksum_of(bytes), size, size,
                                              little_endian(name.size(), 4));
        directory += fmt::format("PK\x01\x02{}{}{}{}{}", little_endian(20, 2), entry, little_endian(0, 10),
                                 little_endian(files.size(), 4), name);
        files += fmt::format("PK\x03\x04{}{}{}", entry, name, bytes);
    }
    const std::string count = little_endian(members.size(), 2);
    return files + directory + "PK\x05\x06" + little_endian(0, 4) + count + count + little_endian(directory.size(), 4) +
           little_endian(files.size(), 6);
}

/// One stored block.
std::string gzip_of(const std::string& bytes) {
    return "\x1F\x8B\x08" + little_endian(0, 7) + "\x01" + little_endian(bytes.size(), 2) +
           little_endian(~bytes.size(), 2) + bytes + checksum_of(bytes) + little_endian(bytes.size(), 4);
}

/// The rows are those of its second sheet, the first that is shown. Styles 1 and 2 are dates, and 3 is not.
Members workbook_with(const std::string& rows) {
    return {
        {"xl/workbook.xml", R"(<workbook xmlns:r="r"><sheets><sheet name="Old" state="hidden" r:id="a"/>)"
                            R"(<sheet name="Runs" r:id="b"/></sheets></workbook>)"},
        {"xl/_rels/workbook.xml.rels",
         R"(<Relationships><Relationship Id="b" Type="/worksheet" Target="1.xml"/>)"
         R"(<Relationship Id="a" Type="/worksheet" Target="/xl/2.xml"/></Relationships>)"},
        {"xl/sharedStrings.xml", R"(<sst><si><r><t>a, </t></r><r><t>"b"</t></r><rPh><t>no</t></rPh></si></sst>)"},
        {"xl/styles.xml", R"(<styleSheet><numFmts><numFmt numFmtId="164" formatCode="d\-mmm"/>)"
                          R"(<numFmt numFmtId="165" formatCode="[Red]&quot;days &quot;0"/></numFmts><cellXfs><xf/>)"
                          R"(<xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>)"},
        {"xl/2.xml", R"(<x:worksheet><x:sheetData><x:row><x:c><x:v>7</x:v></x:c></x:row></x:sheetData></x:worksheet>)"},
        {"xl/1.xml", "<worksheet><sheetData>" + rows + "</sheetData></worksheet>"}};
}

const char* const sheet_rows =
    R"(<row r="3"><c r="B3" t="s"><v>0</v></c><c t="inlineStr"><is><t>y</t></is></c><c r="D3" t="str"><v>z</v></c></row>)"
    R"(<row r="4"><c r="B4" s="3"><v>1.1000000000000001</v></c><c s="1"><v>43831</v></c><c t="b"><v>1</v></c></row>)"
    R"(<row r="6"><c r="B6"><f>1+1</f><v>2.125</v></c><c r="C6" s="2"><v>61.75</v></c><c r="F6" s="1"/></row>)"
    R"(<row><c r="B7"><v>-3E-2</v></c><c r="D7" t="e"><v>#N/A</v></c></row>)";

std::vector<std::string> cells_of(const Table& table, std::size_t column) {
    std::vector<std::string> cells(table.rows());
    std::ranges::generate(cells, [&, row = 0]() mutable { return data::text_of(table.columns[column], row++); });
    return cells;
}

std::string reading_error(const std::string& bytes, const std::string& sheet = "") {
    return error_of([&] { parse_table("t", bytes, {.sheet = sheet}); });
}

} // namespace

TEST_SUITE("data") {

    TEST_CASE("a sheet gives its values, its dates as text, and its own row numbers") {
        const std::string book = zip_of(workbook_with(sheet_rows));
        const Table table = parse_table("t", book);
        CHECK(table.columns.size() == 3);
        CHECK(table.columns[0].name == "a, \"b\"");
        CHECK((*table.columns[0].numbers == Numbers{1.1, 2.125, -0.03}));
        CHECK(cells_of(table, 1) == std::vector<std::string>{"2020-01-01", "1900-03-01 18:00:00", ""});
        CHECK(cells_of(table, 2) == std::vector<std::string>{"TRUE", "", "#N/A"});
        CHECK(table.lines == std::vector<std::uint32_t>{4, 6, 7});
        check_contains(table.notes[0], {"'Runs' is read", "--sheet"});
        CHECK((*parse_table("t", book, {.decimal = ','}).columns[0].numbers == *table.columns[0].numbers));
        for (const char* sheet : {"old", "1"}) {
            CHECK(cells_of(parse_table("t", book, {.sheet = sheet}), 0) == std::vector<std::string>{"7"});
            CHECK(parse_table("t", zip_of({{"book.xlsx", book}}), {.sheet = sheet}).rows() == 1);
        }
        check_contains(reading_error(book, "New"), {"no sheet 'New'", "'Old', 'Runs'"});
    }

    TEST_CASE("a duration is a number of days, and a tar archive is named") {
        Members parts = workbook_with(R"(<row><c s="1"><v>0.5</v></c></row><row><c s="2"><v>70</v></c></row>)");
        std::ranges::find(parts, "xl/styles.xml", &Members::value_type::first)->second =
            R"(<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[hh]:mm:ss"/></numFmts>)"
            R"(<cellXfs><xf/><xf numFmtId="46"/><xf numFmtId="164"/></cellXfs></styleSheet>)";
        CHECK(*parse_table("t", zip_of(parts)).columns[0].numbers == Numbers{0.5, 70});
        check_contains(reading_error("p.csv" + std::string(252, '\0') + "ustar"), {"a tar archive"});
    }

    TEST_CASE("a workbook that cannot be read says why") {
        const std::vector<std::pair<std::string, std::string>> cases{
            {R"(<row><c r="AB1"><f>1+1</f><v/></c></row>)", "cell AB1 has a formula"},
            {R"(<row><c t="s"><v>1</v></c></row>)", "cell A1 refers to a text"},
            {R"(<row r="2"/><row r="1"/>)", "out of order"},
            {R"(<row><c r="ZZZZZZZZZZZZZZZZ1"/></row>)", "out of order or range"},
            {R"(<row><c><v>1</v></c></row><row r="1048576"><c r="XFD1"><v>1</v></c></row>)", "past the limit"},
            {"<row>", "mismatched tag"},
            {"", "no rows"}};
        for (const auto& [rows, cause] : cases) {
            check_contains(reading_error(zip_of(workbook_with(rows))), {cause});
        }
        Members members = workbook_with(sheet_rows);
        members.back().second.insert(0, R"(<!DOCTYPE a [<!ENTITY b "c">]>)");
        check_contains(reading_error(zip_of(members)), {"document type"});
        members = workbook_with("<row><c><v>1</v></c><c><f>A1</f><v>0</v></c></row>");
        CHECK(parse_table("t", zip_of(members)).rows() == 1);
        members[0].second.insert(members[0].second.find("</workbook>"), R"(<calcPr fullCalcOnLoad="1"/>)");
        check_contains(reading_error(zip_of(members)), {"cell B1 has a formula"});
        check_contains(reading_error(zip_of({{"mimetype", ""}, {"content.xml", ""}})), {"OpenDocument"});
    }

    TEST_CASE("a table comes out of zip and of padded gzip, and damage is found") {
        const std::string text = "x,y\n1,2\n3,4\n";
        const std::string zeros(700, '\0');
        for (const std::string& packed :
             {zip_of({{"t.csv", text}}), zip_of({{"t.csv.gz", gzip_of(text)}}),
              zip_of({{"d/", ""}, {"__MACOSX/d/._t.csv", "?"}, {"README.txt", "?"}, {"d/t.csv", text}}),
              gzip_of(text) + zeros, gzip_of("x,y\n1,") + zeros + gzip_of("2\n3,4\n") + "\n"}) {
            CHECK((*parse_table("t", packed).columns[1].numbers == Numbers{2, 4}));
        }
        const std::string two = zip_of({{"d/a.csv", text}, {"d/b.csv", "x\n9\n"}});
        CHECK(parse_table("t", two, {.sheet = "b.csv"}).rows() == 1);
        check_contains(reading_error(two), {"'d/a.csv', 'd/b.csv'", "--sheet"});
        check_contains(reading_error(text, "1"), {"--sheet is given"});
        check_contains(reading_error(gzip_of(text) + "5,6\n"), {"other bytes follow"});
        check_contains(reading_error(gzip_of(gzip_of(gzip_of(gzip_of(text))))), {"more than 3 times"});
        std::string changed = zip_of({{"t.csv", text}});
        changed[changed.find("3,4")] = '8';
        check_contains(reading_error(changed), {"CRC"});
    }

    TEST_CASE("damage to a workbook, in its XML or in its archive, ends in a result or an Error") {
        Random random(11);
        const auto damage = [&](std::string& text) {
            const std::string part = text.substr(random.below(std::ssize(text)), 1 + random.below(3));
            text.replace(random.below(std::ssize(text)), part.size(), part);
        };
        for (int trial = 0; trial < 300; ++trial) {
            Members members = workbook_with(sheet_rows);
            damage(members[trial % 2 == 0 ? members.size() - 1 : random.below(std::ssize(members))].second);
            CHECK_NOTHROW(fuzz::feed_table(zip_of(members)));
            std::string archive = zip_of({{"a", gzip_of("x,y\n1,2\n")}});
            damage(archive);
            CHECK_NOTHROW(fuzz::feed_table(archive));
        }
    }
}

} // namespace dcmc::tests
