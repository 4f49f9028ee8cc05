#include "compiler/data/read/header.hpp"

#include "compiler/data/read/amounts.hpp"
#include "compiler/data/read/dates.hpp"
#include "compiler/data/read/unicode.hpp"
#include "compiler/data/read/units.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

namespace dcmc::data {
namespace {

/// A text column whose levels recur this often on average has shown most of them, so a new word above it may be a name.
constexpr Index rows_per_recurring_level = 10;
/// The names 0, 1, 2 are a header. With fewer columns they may well be data.
constexpr Index least_numbered_columns = 3;

/// With either decimal mark, and without decoration.
double rough_value_of(std::string_view cell) {
    const std::string number = is_any_number(cell) ? std::string(cell) : split_amount(cell).value_or(Amount()).number;
    const std::optional<double> value = parse_number(number, {'.'});
    return value ? *value : parse_number(number, {','}).value_or(0);
}

/// pandas numbers unnamed columns from 0, after an empty name for its index.
bool counts_from_zero(const std::vector<std::string>& fields, Index width) {
    const Index first = fields[0].empty() ? 1 : 0;
    for (Index c = first; c < std::min(std::ssize(fields), width); ++c) {
        if (fields[c] != std::to_string(c - first)) {
            return false;
        }
    }
    return width >= least_numbered_columns;
}

/// Whether they go in equal steps, as years and wavelengths do.
bool is_progression(const std::vector<double>& values) {
    constexpr double rounding = 1e-9;
    const double step = values[1] - values[0];
    const auto is_other_step = [&](double a, double b) { return std::abs(b - a - step) > rounding * std::abs(step); };
    return step != 0 && std::ranges::adjacent_find(values, is_other_step) == values.end();
}

} // namespace

bool is_bracketed(std::string_view cell) {
    return (cell.starts_with('(') && cell.ends_with(')')) || (cell.starts_with('[') && cell.ends_with(']'));
}

struct HeaderJudge::ColumnProfile {
    Index numbers = 0;
    Index amounts = 0;
    Index words = 0;
    std::set<std::string_view> cells;
    double low = std::numeric_limits<double>::infinity();
    double high = -std::numeric_limits<double>::infinity();

    [[nodiscard]] bool is_numeric() const { return numbers + amounts > words; }
    /// Whether it lies further from the column's values than they lie from each other.
    [[nodiscard]] bool is_stray(double value) const { return value < 2 * low - high || value > 2 * high - low; }
};

/// How the cells of one record compare with their columns.
struct HeaderJudge::RowEvidence {
    /// Words over numbers, and new words over levels that recur.
    Index names_over_numbers = 0;
    Index new_levels = 0;
    Index words = 0;
    Index known_words = 0;
    bool has_wanted_name = false;
    /// The numbers over numbers, and how many of them do not fit their columns.
    std::vector<double> numbers;
    Index strays = 0;

    /// Two numbers are always in equal steps, so they must count up, and have a name beside them or be years.
    [[nodiscard]] bool has_numbers_as_names() const {
        const bool is_pair = numbers.size() == 2 && numbers[1] == numbers[0] + 1 &&
                             numbers[0] == std::floor(numbers[0]) &&
                             (names_over_numbers > 0 || is_plausible_year(numbers[0]));
        return is_pair || (numbers.size() > 2 && is_progression(numbers)) || 2 * strays > std::ssize(numbers);
    }
};

HeaderJudge::Kind HeaderJudge::kind_of(std::string_view cell) const {
    if (is_any_number(cell)) {
        return Kind::Number;
    }
    if (missing_.has_word(cell, true) || MissingValues().has_word(cell, true)) {
        return Kind::Missing;
    }
    const std::optional<Amount> amount = split_amount(cell);
    if (!amount || !amount->is_evident()) {
        return Kind::Word;
    }
    return amount->unit.empty() ? Kind::Number : Kind::Amount;
}

HeaderJudge::ColumnProfile HeaderJudge::profile_of(std::span<const Record> records, Index column) const {
    ColumnProfile profile;
    for (const Record& record : records) {
        const std::string_view cell = column < std::ssize(record.fields) ? std::string_view(record.fields[column]) : "";
        const Kind kind = kind_of(cell);
        profile.numbers += kind == Kind::Number ? 1 : 0;
        profile.amounts += kind == Kind::Amount ? 1 : 0;
        profile.words += kind == Kind::Word ? 1 : 0;
        profile.cells.insert(cell);
        if (kind == Kind::Number || kind == Kind::Amount) {
            const double value = rough_value_of(cell);
            profile.low = std::min(profile.low, value);
            profile.high = std::max(profile.high, value);
        }
    }
    return profile;
}

void HeaderJudge::weigh(const std::string& cell, const ColumnProfile& below, RowEvidence& row) const {
    const Kind kind = kind_of(cell);
    const bool was_level = kind != Kind::Number && expected_.levels.contains(composed(cell));
    if (kind == Kind::Word || (kind == Kind::Amount && below.numbers > below.amounts + below.words)) {
        const bool is_known = was_level || below.cells.contains(cell);
        const bool recur = std::ssize(below.cells) * rows_per_recurring_level <= below.words;
        ++row.words;
        row.known_words += is_known ? 1 : 0;
        row.names_over_numbers += below.is_numeric() && !was_level ? 1 : 0;
        row.new_levels += recur && !is_known ? 1 : 0;
        row.has_wanted_name = row.has_wanted_name || (!is_known && expected_.names.contains(folded(cell)));
    } else if (kind != Kind::Missing && (below.is_numeric() || below.cells.empty())) {
        row.numbers.push_back(rough_value_of(cell));
        row.strays += below.is_stray(row.numbers.back()) ? 1 : 0;
    }
}

/// Names that are numbers, such as wavelengths, can be told from data only by having been names in training.
bool HeaderJudge::has_training_names(const std::vector<std::string>& fields) const {
    const auto is_name = [&](const std::string& field) { return expected_.names.contains(folded(field)); };
    return expected_.training && fields.size() > 1 && std::ranges::all_of(fields, is_name) &&
           std::set(fields.begin(), fields.end()).size() == fields.size();
}

bool HeaderJudge::is_header(std::span<const Record> records) const {
    const std::vector<std::string>& fields = records[0].fields;
    // R leaves out the name of its row names.
    const Index shift = std::max<Index>(0, sample_.width - std::ssize(fields));
    RowEvidence row;
    bool has_numeric_column = false;
    for (Index c = 0; c < std::ssize(fields) && c + shift < sample_.width; ++c) {
        const ColumnProfile below = profile_of(records.subspan(1), c + shift);
        weigh(fields[c], below, row);
        // Names that are numbers mostly follow one that is not. Elsewhere a lone word may be a rare code.
        if (row.has_wanted_name || (c == 0 && row.names_over_numbers > 0)) {
            return true;
        }
        has_numeric_column = has_numeric_column || below.numbers + below.amounts > 0;
    }
    const Index numbers = std::ssize(row.numbers);
    if (counts_from_zero(fields, sample_.width) || has_training_names(fields) ||
        row.names_over_numbers >= std::max<Index>(numbers, 1)) {
        return true;
    }
    if (numbers > 0) {
        return row.names_over_numbers + row.new_levels > 0 && row.has_numbers_as_names();
    }
    return 2 * row.known_words < row.words && (row.new_levels > 0 || !has_numeric_column);
}

bool HeaderJudge::is_units_row(std::span<const Record> records, bool strictly) const {
    if (records.empty() || std::ranges::any_of(records[0].fields, is_any_number)) {
        return false;
    }
    const std::vector<std::string>& fields = records[0].fields;
    std::set<std::string_view> words;
    bool has_unit = false;
    for (Index c = 0; c < std::ssize(fields); ++c) {
        const Kind kind = kind_of(fields[c]);
        if (kind == Kind::Missing) {
            continue;
        }
        const ColumnProfile below = profile_of(records.subspan(1), c);
        if (kind == Kind::Number || (kind == Kind::Amount && below.amounts > 0) || below.cells.contains(fields[c]) ||
            expected_.levels.contains(fields[c])) {
            return false;
        }
        if (kind == Kind::Word && below.is_numeric() && !fields[c].starts_with('#')) { // As #DIV/0! does.
            words.insert(fields[c]);
            has_unit = has_unit || is_bracketed(fields[c]) || is_known_unit(fields[c]);
        }
    }
    // One unknown word, even in several cells, is more likely a missing value.
    return has_unit || (!strictly && words.size() > 1);
}

std::vector<std::string> HeaderJudge::names_in_comment(const Record& record) const {
    const auto names_from = [&](std::size_t start) {
        RecordReader reader(record.comment.substr(std::min(start, record.comment.size())), sample_.delimiter);
        reader.next();
        return std::vector<std::string>(reader.fields().begin(), reader.fields().end());
    };
    const std::size_t mark = record.comment.find('#');
    if (mark == std::string_view::npos) {
        return {};
    }
    std::vector<std::string> names = names_from(mark);
    const auto has_mark = [](const std::string& name) { return name.starts_with('#') && name.size() > 1; };
    if (std::ssize(names) == sample_.width && names[0].starts_with('#')) {
        const std::string first = folded(names[0]);
        if (first.starts_with("# of ") || first.starts_with("#of ") || expected_.names.contains(first) ||
            (has_mark(names[0]) && std::ranges::count_if(names, has_mark) > 1)) {
            return names;
        }
    }
    names = names_from(mark + 1);
    const bool fits = std::ssize(names) == sample_.width && std::ranges::none_of(names, is_any_number);
    return fits ? names : std::vector<std::string>();
}

} // namespace dcmc::data
