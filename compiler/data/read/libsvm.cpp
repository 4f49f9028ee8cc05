#include "compiler/data/read/libsvm.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"
#include "compiler/data/read/records.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <fmt/core.h>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace dcmc::data {
namespace {

/// Each index up to the largest becomes a dense column, so one stray number must not make billions.
constexpr Index max_index = 1'000'000;
/// A file is taken for a plain column of numbers if this many rows have a label and no entry.
constexpr int most_bare_labels = 20;
/// A column's name and bookkeeping take about the memory of this many numbers.
constexpr std::size_t column_overhead = 30;

struct SparseEntry {
    Index index = 0;
    double value = 0;
};

std::optional<SparseEntry> parse_entry(std::string_view field) {
    SparseEntry entry;
    const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), entry.index);
    field.remove_prefix(end - field.data());
    const std::optional<double> value =
        field.starts_with(':') ? parse_number(field.substr(1), {'.', false}) : std::nullopt;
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

void read_libsvm(std::string_view text, Table& table) {
    std::vector<double> labels;
    std::vector<std::pair<Index, SparseEntry>> entries;
    Index lowest = 1;
    Index highest = 0;
    each_row(text, [&](Index line, std::string_view label, std::span<const std::string_view> fields) {
        const std::optional<double> value = parse_number(label, {'.', false});
        if (!value) {
            fail_in(table.name, line, fmt::format("the label '{}' is not a number", grammar::printable(label)));
        }
        Index previous = -1;
        for (const std::string_view field : fields.subspan(!fields.empty() && fields[0].starts_with("qid:") ? 1 : 0)) {
            const std::optional<SparseEntry> entry = parse_entry(field);
            if (!entry || entry->index <= previous || entry->index > max_index) {
                fail_in(table.name, line,
                        fmt::format("'{}' is not index:value, with indices that rise up to at most {}",
                                    grammar::printable(field), max_index),
                        "if this is not LIBSVM format, say --format csv");
            }
            previous = entry->index;
            lowest = std::min(lowest, previous);
            highest = std::max(highest, previous);
            entries.emplace_back(std::ssize(labels), *entry);
        }
        labels.push_back(*value);
        table.lines.push_back(static_cast<std::uint32_t>(line));
        return true;
    });
    const Index width = highest - lowest + 1;
    require_memory(sizeof(double) * static_cast<double>(width) * static_cast<double>(labels.size() + column_overhead),
                   table.name, fmt::format("holding {} rows of {} features", labels.size(), width),
                   "dcmc holds sparse data dense");
    std::vector<std::vector<double>> columns(width, std::vector<double>(labels.size()));
    for (const auto& [row, entry] : entries) {
        columns[entry.index - lowest][row] = entry.value;
    }
    table.add("label", std::move(labels));
    for (Index c = 0; c < width; ++c) {
        table.add(fmt::format("feature {}", c + lowest), std::move(columns[c]));
    }
    table.is_sparse = true;
}

} // namespace dcmc::data
