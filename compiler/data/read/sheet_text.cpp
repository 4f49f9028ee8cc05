#include "compiler/data/read/sheet_text.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <fmt/core.h>
#include <optional>
#include <utility>
#include <vector>

namespace dcmc::data {
namespace {

/// Excel's own limits.
constexpr Index most_sheet_rows = 1'048'576;
constexpr Index most_sheet_columns = 16'384;
constexpr double last_serial_day = 2'958'465; // 31 December 9999
constexpr Index column_letters = 26;

/// "A" for 1, and "AA" for 27.
std::string letters_of_column(Index column) {
    std::string letters;
    for (; column > 0; column = (column - 1) / column_letters) {
        letters.insert(letters.begin(), static_cast<char>('A' + (column - 1) % column_letters));
    }
    return letters;
}

/// The column of a reference such as "AB12", from 1. It stops counting once it is past the limit.
Index column_of_reference(std::string_view reference) {
    Index column = 0;
    for (const char c : reference) {
        if (c < 'A' || c > 'Z' || column > most_sheet_columns) {
            break;
        }
        column = column * column_letters + (c - 'A' + 1);
    }
    return column;
}

/// A workbook holds a date as a count of days, and a time as a fraction of one.
std::string iso_date(double serial, bool counts_from_1904) {
    using namespace std::chrono;
    const seconds elapsed(std::llround(std::clamp(serial, 0.0, last_serial_day) * seconds(days(1)).count()));
    const days whole = floor<days>(elapsed);
    const hh_mm_ss clock(elapsed - whole);
    std::string time =
        fmt::format("{:02}:{:02}:{:02}", clock.hours().count(), clock.minutes().count(), clock.seconds().count());
    if (whole.count() == 0) {
        return time;
    }
    constexpr int false_leap_day = 60; // Excel counts a 29 February 1900.
    const sys_days origin = counts_from_1904 ? sys_days(1904y / January / 1)
                                             : sys_days(1899y / December / (whole.count() < false_leap_day ? 31 : 30));
    const year_month_day date(origin + whole);
    return fmt::format("{}-{:02}-{:02}{}", static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                       static_cast<unsigned>(date.day()), elapsed == whole ? "" : " " + time);
}

/// Line ends become spaces, so that lines stay the rows of the sheet. Excel escapes a carriage return as _x000D_.
std::string csv_field(std::string_view text) {
    constexpr std::string_view escaped_return = "_x000D_";
    text = grammar::trimmed(text);
    std::string field;
    for (std::size_t at = 0; at < text.size(); ++at) {
        if (text.substr(at).starts_with(escaped_return)) {
            at += escaped_return.size() - 1;
        } else {
            field.append(text[at] == '"' ? 2 : 1, text[at] == '\n' || text[at] == '\r' ? ' ' : text[at]);
        }
    }
    return field.find_first_of(",\"") == std::string::npos ? field : '"' + field + '"';
}

class SheetReader {
public:
    SheetReader(const ZipArchive& archive, const Workbook& book, char decimal)
        : archive_(archive), book_(book), decimal_(decimal) {}

    void open(const XmlElement& element) {
        if (element.name == "row" && element.parent == "sheetData") {
            const std::size_t row = element["r"].empty() ? row_ + 1 : whole_number_in(element["r"]).value_or(0);
            if (row > most_sheet_rows || static_cast<Index>(row) <= row_) {
                fail_in(archive_.name(), row_, "the workbook is damaged: the next row is out of order or range");
            }
            row_ = static_cast<Index>(row);
            column_ = 0;
        } else if (element.name == "c" && element.parent == "row") {
            const Index column = element["r"].empty() ? column_ + 1 : column_of_reference(element["r"]);
            if (row_ == 0 || column <= column_ || column > most_sheet_columns) {
                fail_in(archive_.name(), row_, "the workbook is damaged: a cell is out of order or range");
            }
            column_ = column;
            cell_ = {std::string(element["t"]), whole_number_in(element["s"]).value_or(0)};
        }
    }

    void close(const XmlElement& element, std::string_view text) {
        if ((element.name == "v" && element.parent == "c") || is_string_part(element)) {
            cell_.value += text;
            require_room(fields_.size() + cell_.value.size());
        } else if (element.name == "f" && element.parent == "c") {
            cell_.has_formula = true;
        } else if (element.name == "c" && element.parent == "row") {
            if (cell_.has_formula && book_.awaits_calculation) {
                has_calculated_ = has_calculated_ || cell_.value != "0";
                first_formula_ = first_formula_.value_or(std::pair(row_, column_));
            }
            add_field(csv_field(cell_text()));
        }
    }

    /// Pads the rows to one width.
    [[nodiscard]] std::string csv() const {
        if (first_formula_ && !has_calculated_) { // XlsxWriter saves 0 for every formula.
            fail_for_formula(first_formula_->first, first_formula_->second);
        }
        if (rows_.empty()) {
            return {};
        }
        const Index first = std::ranges::min(rows_, {}, &Row::first_column).first_column;
        const Index last = std::ranges::max(rows_, {}, &Row::last_column).last_column;
        const std::string empty_row = (first == last ? "\"\"" : std::string(last - first, ',')) + '\n';
        require_room(fields_.size() + rows_.back().number * empty_row.size());
        Index line = rows_[0].number - 1;
        std::string text(line, '\n');
        std::size_t start = 0;
        for (const Row& row : rows_) {
            while (++line < row.number) {
                text += empty_row;
            }
            text.append(row.first_column - first, ',').append(fields_, start, row.end - start);
            text.append(last - row.last_column, ',') += '\n';
            start = row.end;
        }
        return text;
    }

private:
    struct Cell {
        std::string type;
        std::size_t style = 0;
        std::string value;
        bool has_formula = false;
    };

    /// A row that has a value. Its text in `fields_` runs from its first value to its last.
    struct Row {
        Index number;
        Index first_column;
        Index last_column;
        std::size_t end;
    };

    /// Shared strings and far cells can make the text much larger than the XML.
    void require_room(std::size_t bytes) const {
        require_modest_inflation(bytes, archive_.file_bytes(), archive_.name());
        require_memory(growing_string_factor * static_cast<double>(bytes), archive_.name(), "unpacking it",
                       "use fewer rows");
    }

    [[noreturn]] void fail_for_formula(Index row, Index column) const {
        fail_in(archive_.name(), row,
                fmt::format("cell {}{} has a formula whose value was not saved", letters_of_column(column), row),
                "open the workbook in a spreadsheet, recalculate it, and save it");
    }

    [[nodiscard]] std::string cell_text() const {
        const std::string_view value = grammar::trimmed(cell_.value);
        if (value.empty()) {
            if (cell_.has_formula && cell_.type != "str") {
                fail_for_formula(row_, column_);
            }
            return {};
        }
        if (cell_.type == "s") {
            const std::vector<std::size_t>& starts = book_.string_starts;
            const std::size_t index = whole_number_in(value).value_or(starts.size());
            if (index >= starts.size() - 1) {
                fail_in(archive_.name(), row_,
                        fmt::format("cell {}{} refers to a text that the workbook does not have",
                                    letters_of_column(column_), row_));
            }
            return book_.strings.substr(starts[index], starts[index + 1] - starts[index]);
        }
        if (cell_.type == "b") {
            return value == "0" || value == "false" ? "FALSE" : "TRUE";
        }
        return cell_.type.empty() || cell_.type == "n" ? number_text(value) : std::string(value);
    }

    /// Excel writes 1.1 as 1.1000000000000001, which would be an odd name for a level.
    [[nodiscard]] std::string number_text(std::string_view written) const {
        double value = 0;
        const auto [end, error] = std::from_chars(written.data(), written.data() + written.size(), value);
        if (error != std::errc() || end != written.data() + written.size() || !std::isfinite(value)) {
            return std::string(written);
        }
        if (cell_.style < book_.style_is_date.size() && book_.style_is_date[cell_.style]) {
            return iso_date(value, book_.counts_from_1904);
        }
        std::string text = fmt::format("{}", value);
        std::ranges::replace(text, '.', decimal_);
        return text;
    }

    void add_field(const std::string& field) {
        if (field.empty()) {
            return;
        }
        if (rows_.empty() || rows_.back().number != row_) {
            rows_.push_back({row_, column_, column_, 0});
        }
        Row& row = rows_.back();
        require_room(fields_.size() + (column_ - row.last_column) + field.size());
        fields_.append(column_ - row.last_column, ',') += field;
        row.last_column = column_;
        row.end = fields_.size();
    }

    const ZipArchive& archive_;
    const Workbook& book_;
    char decimal_;
    /// Of the cell being read, from 1.
    Index row_ = 0;
    Index column_ = 0;
    Cell cell_;
    std::string fields_;
    std::vector<Row> rows_;
    /// In a workbook that awaits calculation: the row and column of the first formula, and whether any is not 0.
    std::optional<std::pair<Index, Index>> first_formula_;
    bool has_calculated_ = false;
};

} // namespace

std::string sheet_as_csv(const ZipArchive& archive, const Workbook& book, const Workbook::Sheet& sheet, char decimal) {
    SheetReader reader(archive, book, decimal);
    read_xml(archive, sheet.part,
             {[&](const XmlElement& element) { reader.open(element); },
              [&](const XmlElement& element, std::string_view text) { reader.close(element, text); }});
    return reader.csv();
}

} // namespace dcmc::data
