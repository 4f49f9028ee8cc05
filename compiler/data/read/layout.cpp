#include "compiler/data/read/layout.hpp"

#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/sample.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <set>
#include <span>

namespace dcmc::data {
namespace {

/// A text column whose levels recur this often on average has shown them all, so a new word above it is its name.
constexpr Index rows_per_recurring_level = 10;
/// The names 0, 1, 2 are a header. With fewer columns they may well be data.
constexpr Index least_numbered_columns = 3;
/// A title is looked for in this many records, so that a long stretch of irregular data is not skipped as one.
constexpr Index most_title_records = 30;
/// The decimal mark is chosen once this many cells have spoken for one, without reading the whole file.
constexpr Index enough_decimal_cells = 1000;

bool is_word(std::string_view cell) {
    return !is_any_number(cell) && !is_missing_word(cell, true);
}

/// A number such as the postcode 08123, whose text must be kept in case it is a level or a label.
bool is_padded_code(std::string_view cell) {
    return cell.size() > 1 && cell[0] == '0' && cell.find_first_not_of("0123456789") == std::string_view::npos;
}

/// Whether a record has names where the records under it have numbers, or levels that recur.
bool is_header(const std::vector<std::string>& fields, std::span<const Record> below, Index width) {
    const Index shift = std::max<Index>(0, width - std::ssize(fields)); // R leaves out the name of its row names.
    bool has_numeric_column = false;
    bool counts_up = width >= least_numbered_columns;
    for (Index c = 0; c < std::ssize(fields) && c + shift < width; ++c) {
        Index numbers = 0;
        Index words = 0;
        std::set<std::string_view> levels;
        for (const Record& record : below) {
            const std::string_view cell =
                c + shift < std::ssize(record.fields) ? std::string_view(record.fields[c + shift]) : "";
            numbers += is_any_number(cell) ? 1 : 0;
            words += is_word(cell) ? 1 : 0;
            levels.insert(cell);
        }
        const bool new_level = std::ssize(levels) * rows_per_recurring_level <= words && !levels.contains(fields[c]);
        if (is_word(fields[c]) && (numbers > words || new_level)) {
            return true;
        }
        has_numeric_column = has_numeric_column || numbers > 0;
        const Index name = c - (fields[0].empty() ? 1 : 0); // pandas numbers unnamed columns from 0.
        counts_up = counts_up && (name < 0 || fields[c] == std::to_string(name));
    }
    return counts_up || (!has_numeric_column && std::ranges::any_of(fields, is_word));
}

/// The records above the header, or above the data, that are a title. A title has words. It is a lone cell at the top,
/// or a row of the wrong width or at most half full that stands just above a header.
Index count_titles(const Sample& sample) {
    const std::span records(sample.records);
    const auto fits = [&](const Record& record) { return record.filled() >= std::max<Index>(sample.width - 1, 2); };
    Index titles = 0;
    for (Index r = 0; r + 1 < std::min<Index>(std::ssize(records), most_title_records); ++r) {
        const Record& record = records[r];
        if (std::ranges::none_of(record.fields, is_word)) {
            break;
        }
        const bool heads_next = r + 2 < std::ssize(records) && fits(records[r + 1]) &&
                                std::ssize(records[r + 1].fields) <= sample.width &&
                                is_header(records[r + 1].fields, records.subspan(r + 2), sample.width);
        const bool alone = sample.width > 1 && record.filled() == 1 && !record.fields[0].empty() &&
                           (sample.width > 2 || record.fields.size() == 1 || heads_next);
        const bool all_words = std::ranges::none_of(records[r + 1].fields, is_any_number);
        const bool odd = std::ssize(record.fields) != sample.width || 2 * record.filled() <= sample.width;
        if ((alone && titles == r) ||
            (odd && heads_next && all_words && std::ranges::any_of(records.back().fields, is_any_number))) {
            titles = r + 1;
        } else if (!odd) {
            break;
        }
    }
    return titles;
}

/// The decimal mark is the one that some cell settles. "1,234" settles nothing.
char find_decimal(const Layout& layout, Table& table) {
    Index points = 0;
    Index commas = 0;
    std::string doubtful;
    Index doubtful_line = 0;
    RecordReader reader(layout.body, layout.delimiter, layout.body_line);
    const bool can_have_comma = layout.delimiter != ',' || layout.body.find('"') != std::string_view::npos;
    for (Index line = reader.line(); can_have_comma && points + commas < enough_decimal_cells && reader.next();
         line = reader.line()) {
        for (const std::string_view cell : reader.fields()) {
            if (cell.find_first_of(".,") == std::string_view::npos) {
                continue;
            }
            const bool by_point = parse_number(cell, {'.', layout.numbers.thousands}).has_value();
            const bool by_comma = parse_number(cell, {',', layout.numbers.thousands}).has_value();
            points += by_point && !by_comma ? 1 : 0;
            commas += by_comma && !by_point ? 1 : 0;
            if (by_point && by_comma && doubtful.empty() &&
                (layout.delimiter == ';' || cell.find(',') != std::string_view::npos)) {
                doubtful = cell;
                doubtful_line = line;
            }
        }
    }
    if (points + commas == 0 && !doubtful.empty()) {
        fail_in(table.name, doubtful_line,
                fmt::format("'{}' may have a decimal mark or a thousands separator, and no other cell tells which",
                            doubtful),
                "give the decimal mark with --decimal . or --decimal ,");
    }
    if (commas > points) {
        table.notes.emplace_back("numbers have decimal commas (--decimal)");
    }
    return commas > points ? ',' : '.';
}

/// NumPy writes its header as a comment.
std::vector<std::string> names_in_comment(const Sample& sample) {
    RecordReader reader(sample.comment.substr(sample.comment.empty() ? 0 : sample.comment.find('#') + 1),
                        sample.delimiter);
    if (!reader.next() || std::ssize(reader.fields()) != sample.width ||
        std::ranges::any_of(reader.fields(), is_any_number)) {
        return {};
    }
    return {reader.fields().begin(), reader.fields().end()};
}

/// Takes the names from the first record or from the comment above it, if from either. Returns the records of data.
std::span<const Record> take_header(const Sample& sample, std::span<const Record> records, const ReadOptions& options,
                                    Layout& layout, Table& table) {
    const bool first_is_header = is_header(records[0].fields, records.subspan(1), sample.width);
    if (!first_is_header && options.header != false && !options.comment && !names_in_comment(sample).empty()) {
        layout.names = names_in_comment(sample);
        table.notes.emplace_back("the names of the columns are taken from the comment above them (--header)");
    } else if (options.header.value_or(first_is_header)) {
        RecordReader reader(layout.body, layout.delimiter, layout.body_line);
        reader.next();
        if (!reader.fault().empty()) {
            fail_in(table.name, layout.body_line, reader.fault(), "inside quotes, write a quote twice");
        }
        layout.names = records[0].fields;
        layout.body = reader.rest();
        layout.body_line = reader.line();
        records = records.subspan(1);
    } else if (!options.header) {
        table.notes.emplace_back("the file has no header (--header)");
    }
    return records;
}

/// Leaves one name for each column. Trailing separators make no column. R's row names, which are all different, make
/// one that the header leaves out.
void settle_width(const Sample& sample, std::span<const Record> records, const ReadOptions& options, Layout& layout) {
    const auto is_filled = [&](Index c) {
        return std::ranges::any_of(records,
                                   [&](const Record& r) { return c < std::ssize(r.fields) && !r.fields[c].empty(); });
    };
    Index width = std::ssize(layout.names);
    while (width > 0 && layout.names[width - 1].empty()) {
        --width;
    }
    std::set<std::string_view> first_cells;
    for (const Record& record : records) {
        first_cells.insert(record.fields[0]);
    }
    const bool lacks_one_name =
        layout.has_header && width == std::ssize(layout.names) && sample.width == width + 1 && is_filled(width);
    if (lacks_one_name && first_cells.size() == records.size() && options.index_column != false) {
        layout.names.insert(layout.names.begin(), "");
        ++width;
    }
    const Index widest = layout.has_header ? std::ssize(layout.names) : sample.width;
    for (Index c = width; c < widest; ++c) {
        width = is_filled(c) ? c + 1 : width;
    }
    layout.names.resize(width);
}

} // namespace

Layout find_layout(std::string_view text, const ReadOptions& options, Table& table) {
    const Sample sample = choose_delimiter(text, options, table);
    if (sample.records.empty()) {
        fail_in(table.name, 0, "the file has no rows of data");
    }
    std::span<const Record> records = std::span(sample.records).subspan(options.skip ? 0 : count_titles(sample));
    if (records.size() < sample.records.size()) {
        table.notes.push_back(fmt::format("the table starts on line {}, under a title (--skip)", records[0].line));
    }
    Layout layout{sample.delimiter, {'.', options.thousands}};
    layout.body = records[0].start;
    layout.body_line = records[0].line;
    records = take_header(sample, records, options, layout, table);
    layout.has_header = !layout.names.empty();
    settle_width(sample, records, options, layout);
    layout.numbers.decimal = options.decimal ? *options.decimal : find_decimal(layout, table);
    for (Index c = 0; c < std::ssize(layout.names); ++c) {
        layout.has_words.push_back(std::ranges::any_of(records, [&](const Record& r) {
            return c < std::ssize(r.fields) && (is_word(r.fields[c]) || is_padded_code(r.fields[c]));
        }));
    }
    return layout;
}

} // namespace dcmc::data
