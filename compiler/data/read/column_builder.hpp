// Builds a `TableColumn`. Each distinct word is stored once, and a column of numbers alone has no codes.

#pragma once

#include "compiler/data/read/cells.hpp"

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace dcmc::data {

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
