#include "compiler/data/read/libsvm.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"
#include "compiler/data/read/records.hpp"
#include "compiler/data/read/sparse_table.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <fmt/core.h>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace dcmc::data {
namespace {

/// Each index up to the largest becomes a column with a name, so one stray number must not make billions. No model has
/// parameters for more.
constexpr Index max_index = 4'000'000;
/// A file is taken for a plain column of numbers if this many rows have a label and no entry.
constexpr int most_bare_labels = 20;
/// What a feature takes without any nonzero: its column, its name and its encoding.
constexpr double bytes_per_feature = 450;
/// While the rows are turned into columns, each entry is held twice.
constexpr double bytes_per_entry = 2 * (sizeof(std::int32_t) + sizeof(double));

struct SparseEntry {
    Index index = 0;
    double value = 0;
};

std::optional<double> parse_value(std::string_view text) {
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    const bool is_plain = error == std::errc() && end == text.data() + text.size() && std::isfinite(value);
    return is_plain ? value : parse_number(text, {'.', false});
}

std::optional<SparseEntry> parse_entry(std::string_view field) {
    SparseEntry entry;
    const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), entry.index);
    field.remove_prefix(end - field.data());
    const std::optional<double> value = field.starts_with(':') ? parse_value(field.substr(1)) : std::nullopt;
    return error == std::errc() && value && entry.index >= 0 ? std::optional(SparseEntry{entry.index, *value})
                                                             : std::nullopt;
}

/// Calls `visit(line, label, entries)` on each row, until it returns false.
template <typename Visit> void each_row(std::string_view text, Visit visit) {
    RecordReader lines(text, ' ');
    for (; !lines.rest().empty(); lines.skip_line()) {
        const std::string_view line = lines.rest_of_line();
        RecordReader reader(line.substr(0, line.find('#')), ' ');
        if (reader.next() && !reader.fields().empty() &&
            !visit(lines.line(), reader.fields()[0], std::span(reader.fields()).subspan(1))) {
            return;
        }
    }
}

/// The entries as the file has them, row after row.
struct CompressedRows {
    std::vector<std::int64_t> starts{0};
    std::vector<std::int32_t> indices;
    std::vector<double> values;
    /// The indices start at 1, unless one is 0.
    Index lowest = 1;
    Index highest = 0;

    [[nodiscard]] Index width() const { return highest - lowest + 1; }

    void add_row(std::span<const std::string_view> fields, const std::string& file, Index line) {
        Index previous = -1;
        for (const std::string_view field : fields) {
            const std::optional<SparseEntry> entry = parse_entry(field);
            if (!entry || entry->index <= previous || entry->index > max_index) {
                fail_in(file, line,
                        fmt::format("'{}' is not index:value, with indices that rise up to at most {}",
                                    grammar::printable(field), max_index),
                        "if this is not LIBSVM format, say --format csv");
            }
            previous = entry->index;
            lowest = std::min(lowest, previous);
            indices.push_back(static_cast<std::int32_t>(previous));
            values.push_back(entry->value);
        }
        highest = std::max(highest, previous);
        starts.push_back(std::ssize(values));
    }

    /// A counting sort.
    [[nodiscard]] CompressedColumns by_columns() const {
        CompressedColumns matrix{std::ssize(starts) - 1, std::vector<std::int64_t>(width() + 1),
                                 std::vector<std::int32_t>(values.size()), std::vector<double>(values.size())};
        for (const std::int32_t index : indices) {
            ++matrix.starts[index - lowest + 1];
        }
        std::partial_sum(matrix.starts.begin(), matrix.starts.end(), matrix.starts.begin());
        std::vector<std::int64_t> next = matrix.starts;
        for (std::int32_t row = 0; row < matrix.rows; ++row) {
            for (std::int64_t k = starts[row]; k < starts[row + 1]; ++k) {
                const std::int64_t place = next[indices[k] - lowest]++;
                matrix.row_indices[place] = row;
                matrix.values[place] = values[k];
            }
        }
        return matrix;
    }
};

/// Gives the table its labels and its lines, and returns the features.
CompressedRows read_rows(std::string_view text, Table& table) {
    const auto most_entries = std::ranges::count(text, ':');
    require_memory(bytes_per_entry * static_cast<double>(most_entries), table.name, "holding its nonzeros",
                   "use fewer rows");
    CompressedRows features;
    features.indices.reserve(most_entries);
    features.values.reserve(most_entries);
    std::vector<double> labels;
    each_row(text, [&](Index line, std::string_view label, std::span<const std::string_view> fields) {
        const std::optional<double> value = parse_value(label);
        if (!value) {
            fail_in(table.name, line, fmt::format("the label '{}' is not a number", grammar::printable(label)));
        }
        features.add_row(fields.subspan(!fields.empty() && fields[0].starts_with("qid:") ? 1 : 0), table.name, line);
        labels.push_back(*value);
        table.lines.push_back(static_cast<std::uint32_t>(line));
        return true;
    });
    table.add("label", std::move(labels));
    return features;
}

} // namespace

bool looks_like_libsvm(std::string_view text) {
    int rows = 0;
    bool has_entries = false;
    bool fits = true;
    each_row(text, [&](Index, std::string_view label, std::span<const std::string_view> fields) {
        has_entries = has_entries || !fields.empty();
        fits = parse_number(label, {'.', false}) && std::ranges::all_of(fields, [](std::string_view field) {
                   return field.starts_with("qid:") || parse_entry(field).has_value();
               });
        return fits && !has_entries && ++rows < most_bare_labels;
    });
    return fits && has_entries;
}

void read_libsvm(std::string_view text, bool keeps_sparse, Table& table) {
    CompressedRows features = read_rows(text, table);
    require_memory(bytes_per_feature * static_cast<double>(features.width()), table.name,
                   fmt::format("holding {} features", features.width()), "number the features without gaps");
    std::vector<std::string> names(features.width());
    std::ranges::generate(names, [index = features.lowest]() mutable { return fmt::format("feature {}", index++); });
    CompressedColumns matrix = std::exchange(features, {}).by_columns();
    table.add_sparse(std::move(names), std::move(matrix));
    table.is_sparse = true;
    if (!keeps_sparse) {
        write_out_in_full(table);
    }
}

} // namespace dcmc::data
