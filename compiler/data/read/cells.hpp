#pragma once

#include "compiler/data/table.hpp"

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace dcmc::data {

using Index = std::ptrdiff_t;

struct NumberFormat {
    char decimal = '.';
    bool thousands = true;
};

/// The finite number that is the whole of `text`. `grouped` is set if its digits are grouped.
std::optional<double> parse_number(std::string_view text, NumberFormat format = {}, bool* grouped = nullptr);

/// Some words, such as None or a dash, are missing values among numbers but levels among text.
bool is_missing_word(std::string_view word, bool among_numbers,
                     const std::optional<std::vector<std::string>>& chosen = std::nullopt);

bool looks_like_date(std::string_view word);

/// A number with a sign of currency or per cent, or one in another format.
bool looks_like_amount(std::string_view word);

/// The cell's word, or its number written in full.
std::string text_of(const TableColumn& column, Index row);

/// "line 12 of x.csv", or "row 11 of the data".
std::string place_of(const Table& table, Index row);

/// Throws "x.csv:12: error: column 3 ('age') ...".
[[noreturn]] void fail_at(const Table& table, Index row, Index column, std::string_view cause, std::string_view remedy);
[[noreturn]] void fail_in(std::string_view file, Index line, std::string_view cause, std::string_view remedy = {});

/// Collects the cells of one column.
class ColumnBuilder {
public:
    explicit ColumnBuilder(Index expected_rows) { numbers_.reserve(expected_rows); }

    void add_number(double value) { numbers_.push_back(value); }
    void add_numbers(const double* values, Index count, Index stride);
    /// `value` is the word's number, if it has one.
    void add_word(std::string_view word, std::optional<double> value = std::nullopt);
    TableColumn finish(std::string name) &&;

private:
    struct TextHash : std::hash<std::string_view> {
        using is_transparent = void;
    };

    std::vector<double> numbers_;
    TableColumn column_;
    std::unordered_map<std::string, std::int32_t, TextHash, std::equal_to<>> codes_;
};

} // namespace dcmc::data
