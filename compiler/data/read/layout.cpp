#include "compiler/data/read/layout.hpp"

#include "compiler/data/read/decimal_mark.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/header.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <memory>
#include <set>
#include <span>

namespace dcmc::data {
namespace {

/// A title is looked for in this many records, so that a long stretch of irregular data is not skipped as one.
constexpr Index most_title_records = 30;
/// The decimal mark is chosen once this many cells have spoken for one, without reading the whole file.
constexpr Index enough_decimal_cells = 1000;
/// Where no cell can have a comma, this many are looked at, only to learn whether the file has decimal points.
constexpr Index most_cells_without_commas = 2000;

/// A number such as the postcode 08123, whose text must be kept in case it is a level or a label.
bool is_padded_code(std::string_view cell) {
    return cell.size() > 1 && cell[0] == '0' && cell.find_first_not_of("0123456789") == std::string_view::npos;
}

/// Whether the value of a cell may say less than its text: 1.10 as a label, or a whole number too long for a double.
bool needs_spelling(std::string_view cell, ColumnUse use) {
    if (cell.find_first_not_of("-0123456789") != std::string_view::npos) {
        return use == ColumnUse::Labels && is_any_number(cell);
    }
    return is_padded_code(cell) || std::abs(parse_number(cell, {}).value_or(0)) >= first_inexact_whole;
}

/// The records above the header, or above the data, that are a title. A title has words. It is a lone cell at the top,
/// or a row of the wrong width or at most half full that stands just above a header.
Index count_titles(const Sample& sample, const HeaderJudge& judge) {
    using Kind = HeaderJudge::Kind;
    const auto is_word = [&](const std::string& cell) { return judge.kind_of(cell) == Kind::Word; };
    const auto is_quantity = [&](const std::string& cell) {
        return !is_word(cell) && judge.kind_of(cell) != Kind::Missing;
    };
    const std::span records(sample.records);
    const auto fits = [&](const Record& record) { return record.filled() >= std::max<Index>(sample.width - 1, 2); };
    Index titles = 0;
    for (Index r = 0; r + 1 < std::min<Index>(std::ssize(records), most_title_records); ++r) {
        const Record& record = records[r];
        if (std::ranges::none_of(record.fields, is_word)) {
            break;
        }
        const bool odd = std::ssize(record.fields) != sample.width || 2 * record.filled() <= sample.width;
        const bool heads_next = odd && r + 2 < std::ssize(records) && fits(records[r + 1]) &&
                                std::ssize(records[r + 1].fields) <= sample.width &&
                                judge.is_header(records.subspan(r + 1)) &&
                                !(record.filled() > 1 && judge.is_units_row(records.subspan(r + 1), true));
        const bool alone = sample.width > 1 && record.filled() == 1 && !record.fields[0].empty() &&
                           (sample.width > 2 || record.fields.size() == 1 || heads_next);
        const bool all_words = std::ranges::none_of(records[r + 1].fields, is_any_number);
        if ((alone && titles == r) ||
            (heads_next && all_words && std::ranges::any_of(records.back().fields, is_quantity))) {
            titles = r + 1;
        } else if (!odd) {
            break;
        }
    }
    return titles;
}

/// The cells of the columns that may hold numbers, until enough have spoken.
DecimalVotes collect_votes(const Layout& layout, bool expects_commas) {
    DecimalVotes votes(layout.numbers.thousands);
    const bool can_have_comma =
        expects_commas || layout.delimiter != ',' || layout.body.find('"') != std::string_view::npos;
    RecordReader reader(layout.body, layout.delimiter, layout.body_line);
    for (Index cells = 0; votes.count() < enough_decimal_cells && (can_have_comma || cells < most_cells_without_commas);
         cells += std::ssize(reader.fields()) + 1) {
        const Index line = reader.line();
        if (!reader.next()) {
            break;
        }
        for (std::size_t c = 0; c < std::min(reader.fields().size(), layout.uses.size()); ++c) {
            const std::string_view cell = reader.fields()[c];
            if (may_hold_numbers(layout.uses[c]) && cell.find_first_of(".,") != std::string_view::npos &&
                !layout.missing.has_word(cell, false)) {
                votes.add(cell, line);
            }
        }
    }
    return votes;
}

/// The mark that the cells settle, or else the training file's. Nothing if no value depends on it.
std::optional<char> find_decimal(const Layout& layout, std::optional<char> in_training, Table& table) {
    const DecimalVotes votes = collect_votes(layout, in_training == ',');
    if (votes.winner() == ',') {
        table.notes.emplace_back("numbers have decimal commas (--decimal)");
    }
    const std::optional<DecimalVotes::Doubt>& doubt = votes.doubt();
    if (votes.winner() || !doubt) {
        return votes.winner() ? votes.winner() : in_training;
    }
    const std::string cell = grammar::printable(doubt->cell);
    const bool has_comma = doubt->cell.find(',') != std::string::npos;
    if (in_training) {
        const bool suggests_other_mark = layout.delimiter == (in_training == ',' ? ',' : ';');
        if (in_training == ',' || has_comma) {
            table.notes.push_back(fmt::format("{}'{}' is read with a decimal {}, as in training (--decimal)",
                                              suggests_other_mark ? "warning: " : "", cell,
                                              in_training == ',' ? "comma" : "point"));
        }
        return in_training;
    }
    if (votes.has_open_comma() || (layout.delimiter == ';' && !has_comma)) {
        fail_in(
            table.name, doubt->line,
            fmt::format("'{}' may have a decimal mark or a thousands separator, and no other cell in use tells which",
                        cell),
            "give the decimal mark with --decimal . or --decimal ,");
    }
    table.doubtful_number = doubt->cell;
    return '.';
}

/// For cells that settle no mark. Who writes 1.200 with three decimals would also write 950.000, and not 950.
void warn_of_grouping_points(std::span<const Record> records, const Layout& layout, Table& table) {
    for (std::size_t c = 0; c < layout.uses.size(); ++c) {
        std::string_view padded;
        bool has_whole = false;
        for (const Record& record : records) {
            const std::string_view cell = c < record.fields.size() ? std::string_view(record.fields[c]) : "";
            const bool has_point = cell.find('.') != std::string_view::npos;
            if (may_hold_numbers(layout.uses[c]) && parse_number(cell, {'.', false}).value_or(0) != 0) {
                padded = has_point && cell.ends_with('0') ? cell : padded;
                has_whole = has_whole || !has_point;
            }
        }
        if (has_whole && !padded.empty()) {
            table.notes.push_back(fmt::format(
                "warning: '{}' in '{}' is read with a decimal point. If that groups thousands, give --decimal ,",
                padded, grammar::printable(table.columns[c].name)));
            return;
        }
    }
}

/// Moves the start of the body past the first of the records, and returns the others.
std::span<const Record> pass_record(std::span<const Record> records, Layout& layout, const Table& table) {
    RecordReader reader(records[0].start, layout.delimiter, records[0].line);
    reader.next();
    if (!reader.fault().empty()) {
        fail_in(table.name, records[0].line, reader.fault(), "inside quotes, write a quote twice");
    }
    layout.body = reader.rest();
    layout.body_line = reader.line();
    return records.subspan(1);
}

/// The names in the first record or in the comment above it, if in either. `records` is left with those under them.
std::vector<std::string> take_header(const HeaderJudge& judge, std::span<const Record>& records,
                                     const ReadOptions& options, Layout& layout, Table& table) {
    const bool first_is_header = judge.is_header(records);
    std::vector<std::string> names;
    if (options.header != false && !options.comment) {
        names = judge.names_in_comment(records[0]);
    }
    const bool keeps_mark = !names.empty() && names[0].starts_with('#');
    if (!names.empty() && (!first_is_header || (keeps_mark && judge.is_units_row(records, true)))) {
        if (!keeps_mark) {
            table.notes.emplace_back("the names of the columns are taken from the comment above them (--header)");
        }
        return names;
    }
    if (!options.header.value_or(first_is_header)) {
        if (!options.header) {
            table.notes.emplace_back("the file has no header (--header)");
        }
        return {};
    }
    names = records[0].fields;
    if (!options.header && std::ranges::any_of(names, is_any_number)) {
        table.notes.push_back(
            fmt::format("line {} has numbers, and is taken for the names of the columns (--header)", records[0].line));
    }
    records = pass_record(records, layout, table);
    return names;
}

/// Leaves one name for each column. Trailing separators make no column. R's row names, which are all different, make
/// one that the header leaves out.
void settle_width(const Sample& sample, std::span<const Record> records, const ReadOptions& options,
                  std::vector<std::string>& names) {
    const bool has_header = !names.empty();
    const auto is_filled = [&](Index c) {
        return std::ranges::any_of(records,
                                   [&](const Record& r) { return c < std::ssize(r.fields) && !r.fields[c].empty(); });
    };
    Index width = std::ssize(names);
    while (width > 0 && names[width - 1].empty()) {
        --width;
    }
    std::set<std::string_view> first_cells;
    for (const Record& record : records) {
        first_cells.insert(record.fields[0]);
    }
    const bool lacks_one_name =
        has_header && width == std::ssize(names) && sample.width == width + 1 && is_filled(width);
    if (lacks_one_name && first_cells.size() == records.size() && options.index_column != false) {
        names.insert(names.begin(), "");
        ++width;
    }
    const Index widest = has_header ? std::ssize(names) : sample.width;
    for (Index c = width; c < widest; ++c) {
        width = is_filled(c) ? c + 1 : width;
    }
    names.resize(width);
}

void name_columns(const std::vector<std::string>& names, const ReadOptions& options, Table& table) {
    const auto no_rows = std::make_shared<const std::vector<double>>();
    for (const std::string& name : names) {
        table.columns.push_back({name.empty() ? fmt::format("column {}", table.columns.size() + 1) : name, no_rows});
    }
    const bool unnamed = table.has_header && names.size() > 1 && (names[0].empty() || names[0] == "Unnamed: 0");
    table.has_index = options.index_column.value_or(unnamed);
    if (unnamed && !options.index_column) {
        table.notes.emplace_back("the unnamed first column is taken for row names, and is skipped (--index-column)");
    }
}

std::vector<bool> columns_with_words(std::span<const Record> records, const Layout& layout) {
    std::vector<bool> has_words;
    for (std::size_t c = 0; c < layout.uses.size(); ++c) {
        const auto has_word = [&](const Record& record) {
            const std::string_view cell = c < record.fields.size() ? std::string_view(record.fields[c]) : "";
            return needs_spelling(cell, layout.uses[c]) ||
                   (!is_any_number(cell) && !MissingValues().has_word(cell, true));
        };
        has_words.push_back(layout.uses[c] == ColumnUse::Codes || std::ranges::any_of(records, has_word));
    }
    return has_words;
}

} // namespace

Layout find_layout(std::string_view text, const ReadOptions& options, const Expectations& expected, Table& table) {
    const CellFormat training = expected.training.value_or(CellFormat());
    const Sample sample = choose_delimiter(text, options, options.decimal ? options.decimal : training.decimal, table);
    if (sample.records.empty()) {
        fail_in(table.name, 0, "the file has no rows of data");
    }
    table.thousands = options.thousands && (training.thousands || options.insists_on_thousands);
    Layout layout{
        sample.delimiter, {'.', table.thousands}, MissingValues(options.missing_words, training.missing_words)};
    const HeaderJudge judge(sample, layout.missing, expected);

    const Index titles = options.skip ? 0 : count_titles(sample, judge);
    std::span<const Record> records = std::span(sample.records).subspan(titles);
    if (titles > 0) {
        table.notes.push_back(fmt::format("the table starts on line {}, under a title (--skip)", records[0].line));
    }
    const Record& first = titles == 0 && sample.first_empty_row ? *sample.first_empty_row : records[0];
    layout.body = first.start;
    layout.body_line = first.line;

    std::vector<std::string> names = take_header(judge, records, options, layout, table);
    table.has_header = !names.empty();
    std::vector<std::string> units;
    if (!records.empty() &&
        (options.units_row ? *options.units_row : table.has_header && judge.is_units_row(records))) {
        if (!options.units_row) {
            table.notes.push_back(fmt::format("line {} is taken for a row of units, and is skipped: {} (--units-row)",
                                              records[0].line, list_names(records[0].fields)));
        }
        units = records[0].fields;
        records = pass_record(records, layout, table);
    }
    settle_width(sample, records, options, names);
    name_columns(names, options, table);
    for (std::size_t c = 0; c < std::min(units.size(), names.size()); ++c) {
        const std::string unit = is_bracketed(units[c]) ? units[c].substr(1, units[c].size() - 2) : units[c];
        table.columns[c].heading_unit = layout.missing.has_word(unit, true) ? "" : unit;
    }

    layout.uses = expected.uses_of ? expected.uses_of(table) : std::vector(names.size(), ColumnUse::Unknown);
    layout.has_words = columns_with_words(records, layout);
    layout.keeps_empty_rows = expected.training || names.size() == 1;
    table.decimal = options.decimal ? options.decimal : find_decimal(layout, training.decimal, table);
    layout.numbers.decimal = table.decimal.value_or('.');
    if (!table.doubtful_number.empty()) {
        warn_of_grouping_points(records, layout, table);
    }
    return layout;
}

} // namespace dcmc::data
