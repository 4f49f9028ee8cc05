#include "compiler/data/read/sample.hpp"

#include "compiler/data/read/amounts.hpp"
#include "compiler/data/read/units.hpp"
#include "grammar/text.hpp"

#include <fmt/core.h>
#include <map>
#include <optional>
#include <utility>

namespace dcmc::data {
namespace {

/// A sample is parsed once for each candidate, so it ends at whichever of these it reaches first.
constexpr std::size_t sampled_rows = 200;
constexpr std::size_t sampled_cells = 10'000;
constexpr std::size_t sampled_bytes = 1'000'000;
/// However wide they are, it has enough rows to tell a header from data.
constexpr std::size_t least_sampled_rows = 5;

/// The credits for splitting the rows and for leaving them whole, which decide where no cell is a number.
constexpr double split_credit = 0.2;
constexpr double unsplit_credit = 0.01;
/// For one column of numbers, perhaps with a name. It brings the credit to just under `split_credit`, so that the
/// column loses only to a split whose cells are numbers as often.
constexpr double single_column_bonus = 0.1899;
/// A row with misplaced quotes speaks less for its width: they are a sign of the wrong delimiter.
constexpr double faulty_row_weight = 0.5;

/// The cells that are numbers or amounts. An unknown unit counts only if the first row or a header bears the split out.
/// Otherwise the two cells of "1.5 red" would pass for one amount.
double count_numbers(const Sample& sample) {
    const auto first_full =
        std::ranges::find(sample.records, sample.width, [](const Record& r) { return std::ssize(r.fields); });
    const bool takes_any_unit = sample.width > 1 && (first_full == sample.records.begin() ||
                                                     std::ranges::none_of(first_full->fields, is_any_number));
    const auto is_number = [&](std::string_view cell) {
        if (is_any_number(cell)) {
            return true;
        }
        const std::optional<Amount> amount = split_amount(cell);
        return amount && (takes_any_unit || amount->unit.empty() || is_known_unit(amount->unit));
    };
    Index numbers = 0;
    for (const Record& record : sample.records) {
        numbers += std::ranges::count_if(record.fields, is_number);
    }
    return static_cast<double>(numbers);
}

/// `widths` has the weight of the rows of each width, and `cells` counts their cells.
void score_sample(Sample& sample, const std::map<Index, double>& widths, double cells) {
    const auto [width, count] =
        *std::ranges::max_element(widths, {}, [](const auto& w) { return std::pair(w.second, w.first); });
    const double regularity = count / static_cast<double>(sample.records.size());
    sample.width = width;
    const double numbers = count_numbers(sample);
    sample.score = regularity * ((width > 1 ? split_credit : unsplit_credit) + numbers / cells);
    sample.score += width == 1 && numbers + 1 >= cells && numbers > 0 ? single_column_bonus : 0;
}

Sample sample_of(std::string_view text, Index line, char delimiter, const ReadOptions& options) {
    Sample sample{delimiter};
    std::map<Index, double> widths;
    std::size_t cells = 0;
    std::string_view comment;
    RecordReader reader(text, delimiter, line);
    const auto is_full = [&] {
        const bool is_large = cells >= sampled_cells || text.size() - reader.rest().size() >= sampled_bytes;
        return sample.records.size() >= (is_large ? least_sampled_rows : sampled_rows);
    };
    while (!reader.rest().empty() && !is_full()) {
        if (is_at_comment(reader, delimiter, 0, options)) {
            comment = reader.rest();
            reader.skip_line();
            continue;
        }
        Record record{{}, reader.rest(), reader.line(), comment};
        if (reader.next() && reader.filled_fields() > 0) {
            record.fields.assign(reader.fields().begin(), reader.fields().end());
            widths[std::ssize(record.fields)] += reader.fault().empty() ? 1 : faulty_row_weight;
            cells += reader.filled_fields();
            sample.records.push_back(std::move(record));
            comment = {};
        } else if (sample.records.empty() && !sample.first_empty_row && !reader.is_blank()) {
            sample.first_empty_row = std::move(record);
        }
    }
    if (!widths.empty()) {
        score_sample(sample, widths, static_cast<double>(cells));
    }
    return sample;
}

/// Excel's first line, "sep=;". It may be in quotes, or padded with the delimiter to the width of the table.
std::optional<char> declared_delimiter(std::string_view line) {
    constexpr std::string_view prefix = "sep=";
    constexpr std::size_t length = prefix.size() + 1;
    line = line.size() == length + 2 && line[0] == '"' ? line.substr(1, length) : line;
    const bool declares = line.size() >= length && grammar::lowercase(line.substr(0, prefix.size())) == prefix &&
                          line.find_first_not_of(line[prefix.size()], length) == std::string_view::npos;
    return declares ? std::optional(line[prefix.size()]) : std::nullopt;
}

std::string delimiter_name(char delimiter) {
    const std::map<char, std::string> names{{';', "semicolons"}, {'\t', "tabs"}, {' ', "spaces"}};
    return names.contains(delimiter) ? names.at(delimiter) : fmt::format("'{}'", delimiter);
}

} // namespace

Sample choose_delimiter(std::string_view text, const ReadOptions& options, std::optional<char> decimal, Table& table) {
    RecordReader top(text, ',');
    for (int line = 0; line < options.skip.value_or(0) && !top.rest().empty(); ++line) {
        top.skip_line();
    }
    std::optional<char> delimiter = options.delimiter;
    if (const std::optional<char> declared = declared_delimiter(top.rest_of_line())) {
        delimiter = delimiter.value_or(*declared);
        top.skip_line();
    }
    Sample best = sample_of(top.rest(), top.line(), delimiter.value_or('\t'), options);
    // Lines such as "2,5" are one number each if decimal commas are expected.
    const bool is_one_column = decimal == ',' && std::ranges::all_of(best.records, [](const Record& record) {
                                   return record.fields.size() == 1 && parse_number(record.fields[0], {','});
                               });
    for (const char other : delimiter || is_one_column ? std::string_view() : ";|, ") {
        if (Sample sample = sample_of(top.rest(), top.line(), other, options); sample.score > best.score) {
            best = std::move(sample);
        }
    }
    if (!options.delimiter && best.delimiter != ',' && best.width > 1) {
        table.notes.push_back(fmt::format("columns are separated by {} (--delimiter)", delimiter_name(best.delimiter)));
    }
    return best;
}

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

} // namespace dcmc::data
