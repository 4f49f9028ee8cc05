#include "compiler/data/read/layout.hpp"

#include "compiler/data/read/cells.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <utility>

namespace dcmc::data {
namespace {

constexpr std::size_t sampled_rows = 200;
constexpr std::size_t sampled_cells = 10'000;
constexpr std::size_t sampled_bytes = 1'000'000;

struct Record {
    std::vector<std::string> fields;
    /// The reader just before it.
    std::string_view start;
    Index line = 0;

    [[nodiscard]] Index filled() const {
        return std::ranges::count_if(fields, [](const std::string& field) { return !field.empty(); });
    }
};

/// The first records under one delimiter, without empty rows and comments.
struct Sample {
    char delimiter = ',';
    std::vector<Record> records;
    /// The last comment above the records.
    std::string_view comment;
    /// The commonest number of fields.
    Index width = 0;
    double score = 0;
};

bool is_any_number(std::string_view cell) {
    return parse_number(cell, {'.'}) || parse_number(cell, {','});
}

bool is_word(std::string_view cell) {
    return !is_any_number(cell) && !is_missing_word(cell, true);
}

/// A number such as the postcode 08123, whose text must be kept in case it is a level or a label.
bool is_padded_code(std::string_view cell) {
    return cell.size() > 1 && cell[0] == '0' && cell.find_first_not_of("0123456789") == std::string_view::npos;
}

Sample sample_of(std::string_view text, Index line, char delimiter, const ReadOptions& options) {
    Sample sample{delimiter};
    std::map<Index, double> widths;
    std::size_t cells = 0;
    double numbers = 0;
    RecordReader reader(text, delimiter, line);
    while (
        !reader.rest().empty() && sample.records.size() < sampled_rows &&
        ((cells < sampled_cells && text.size() - reader.rest().size() < sampled_bytes) || sample.records.size() < 5)) {
        if (is_at_comment(reader, delimiter, 0, options)) {
            sample.comment = sample.records.empty() ? reader.rest() : sample.comment;
            reader.skip_line();
            continue;
        }
        Record record{{}, reader.rest(), reader.line()};
        if (reader.next() && reader.filled_fields() > 0) {
            record.fields.assign(reader.fields().begin(), reader.fields().end());
            widths[std::ssize(record.fields)] += reader.fault().empty() ? 1 : 0.5;
            cells += reader.filled_fields();
            numbers += static_cast<double>(std::ranges::count_if(record.fields, is_any_number));
            sample.records.push_back(std::move(record));
        }
    }
    if (!widths.empty()) {
        const auto [width, count] =
            *std::ranges::max_element(widths, {}, [](const auto& w) { return std::pair(w.second, w.first); });
        const double regularity = count / static_cast<double>(sample.records.size());
        sample.width = width;
        // The right delimiter gives rows of one width, and cells that are numbers.
        sample.score = regularity * ((width > 1 ? 0.2 : 0.01) + numbers / static_cast<double>(cells));
        sample.score += width == 1 && numbers + 1 >= static_cast<double>(cells) && numbers > 0 ? 0.1899 : 0;
    }
    return sample;
}

std::string describe(char delimiter) {
    const std::map<char, std::string> names{{';', "semicolons"}, {'\t', "tabs"}, {' ', "spaces"}};
    return names.contains(delimiter) ? names.at(delimiter) : fmt::format("'{}'", delimiter);
}

Sample choose_delimiter(std::string_view text, const ReadOptions& options, Table& table) {
    RecordReader top(text, ',');
    for (int line = 0; line < options.skip.value_or(0) && !top.rest().empty(); ++line) {
        top.skip_line();
    }
    std::optional<char> delimiter = options.delimiter;
    std::string_view first = top.rest_of_line();
    first = first.size() == 7 && first[0] == '"' ? first.substr(1, 5) : first;
    if (first.size() >= 5 && grammar::lowercase(first.substr(0, 4)) == "sep=" &&
        first.find_first_not_of(first[4], 5) == std::string_view::npos) {
        delimiter = delimiter.value_or(first[4]);
        top.skip_line();
    }
    Sample best = sample_of(top.rest(), top.line(), delimiter.value_or('\t'), options);
    for (const char other : delimiter ? std::string_view() : ";|, ") {
        if (Sample sample = sample_of(top.rest(), top.line(), other, options); sample.score > best.score) {
            best = std::move(sample);
        }
    }
    if (!options.delimiter && best.delimiter != ',' && best.width > 1) {
        table.notes.push_back(fmt::format("columns are separated by {} (--delimiter)", describe(best.delimiter)));
    }
    return best;
}

/// Whether a record has names where the records under it have numbers, or levels that recur.
bool is_header(const std::vector<std::string>& fields, std::span<const Record> below, Index width) {
    const Index shift = std::max<Index>(0, width - std::ssize(fields)); // R leaves out the name of its row names.
    bool has_numeric_column = false;
    bool counts_up = width >= 3;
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
        const bool new_level = std::ssize(levels) * 10 <= words && !levels.contains(fields[c]);
        if (is_word(fields[c]) && (numbers > words || new_level)) {
            return true;
        }
        has_numeric_column = has_numeric_column || numbers > 0;
        const Index name = c - (fields[0].empty() ? 1 : 0); // pandas numbers unnamed columns from 0.
        counts_up = counts_up && (name < 0 || fields[c] == std::to_string(name));
    }
    return counts_up || (!has_numeric_column && std::ranges::any_of(fields, is_word));
}

/// The records above the header, or above the data, that are a title.
Index count_titles(const Sample& sample) {
    const std::span records(sample.records);
    const auto fits = [&](const Record& record) { return record.filled() >= std::max<Index>(sample.width - 1, 2); };
    Index titles = 0;
    for (Index r = 0; r + 1 < std::min<Index>(std::ssize(records), 30); ++r) {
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
    for (Index line = reader.line(); can_have_comma && points + commas < 1000 && reader.next(); line = reader.line()) {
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

} // namespace

bool is_at_comment(const RecordReader& reader, char delimiter, Index width, const ReadOptions& options) {
    std::string_view rest = reader.rest();
    rest.remove_prefix(std::min(rest.find_first_not_of(' '), rest.size()));
    if (options.comment == '\0' || !rest.starts_with(options.comment.value_or('#'))) {
        return false;
    }
    if (options.comment || rest.starts_with("# ")) {
        return true;
    }
    RecordReader ahead(rest, delimiter);
    ahead.next();
    const Index fields = std::ssize(ahead.fields());
    return width > 0 ? fields != width
                     : std::ranges::none_of(ahead.fields(), is_any_number) && !rest.starts_with("#N/A");
}

Layout find_layout(std::string_view text, const ReadOptions& options, Table& table) {
    const Sample sample = choose_delimiter(text, options, table);
    if (sample.records.empty()) {
        fail_in(table.name, 0, "the file has no rows of data");
    }
    std::span records = std::span(sample.records).subspan(options.skip ? 0 : count_titles(sample));
    if (records.size() < sample.records.size()) {
        table.notes.push_back(fmt::format("the table starts on line {}, under a title (--skip)", records[0].line));
    }
    Layout layout{sample.delimiter, {'.', options.thousands}};
    layout.body = records[0].start;
    layout.body_line = records[0].line;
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
    layout.has_header = !layout.names.empty();

    // Trailing separators make no column. R's row names make one that the header leaves out.
    Index width = std::ssize(layout.names);
    while (width > 0 && layout.names[width - 1].empty()) {
        --width;
    }
    const auto is_longer = [&](const Record& r) { return std::ssize(r.fields) > width && !r.fields[width].empty(); };
    std::set<std::string_view> first_cells;
    for (const Record& record : records) {
        first_cells.insert(record.fields[0]);
    }
    if (layout.has_header && width == std::ssize(layout.names) && sample.width == width + 1 &&
        std::ranges::any_of(records, is_longer) && first_cells.size() == records.size() &&
        options.index_column != false) {
        layout.names.insert(layout.names.begin(), "");
        ++width;
    }
    const Index widest = layout.has_header ? std::ssize(layout.names) : sample.width;
    for (Index c = width; c < widest; ++c) {
        const auto fills = [&](const Record& r) { return c < std::ssize(r.fields) && !r.fields[c].empty(); };
        width = std::ranges::any_of(records, fills) ? c + 1 : width;
    }
    layout.names.resize(width);

    layout.numbers.decimal = options.decimal ? *options.decimal : find_decimal(layout, table);
    for (Index c = 0; c < width; ++c) {
        layout.has_words.push_back(std::ranges::any_of(records, [&](const Record& r) {
            return c < std::ssize(r.fields) && (is_word(r.fields[c]) || is_padded_code(r.fields[c]));
        }));
    }
    return layout;
}

} // namespace dcmc::data
