// How the columns of a table become a model's variables: which columns, their levels, and their means and deviations. A
// fit keeps this, to treat new rows as it did the training rows.
//
// This header is public, and includes no other of the project.

#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace dcmc {

/// Which columns a model reads. A column is a name, or a position from 1.
struct ColumnChoice {
    /// These override the model's own choice.
    std::string response;
    std::vector<std::string> features;
    std::vector<std::string> ignore;
    /// Columns to turn into indicators, even if they hold numbers.
    std::vector<std::string> categorical;
    /// Whether a row with a missing value is dropped, or is an error.
    bool drop_missing = false;
    /// The column whose equal cells mark rows that belong together. It is no feature.
    std::string groups;
};

/// How a column of the table becomes columns of the model.
struct ColumnEncoding {
    std::string name;
    /// From 0, in the training table.
    std::ptrdiff_t position = 0;
    /// In sorted order, and empty for numbers. Each level but the first gets an indicator.
    std::vector<std::string> levels;
    /// For each column that it becomes, if the variable is standardized.
    std::vector<double> means;
    std::vector<double> deviations;
    /// The unit or currency that its numbers were written with.
    std::string unit;
    /// Whether its levels are codes that differ by their spelling, as 1.1 and 1.10 do.
    bool is_spelled = false;
    /// Whether its cells are ISO dates or times, which become days since 1970-01-01.
    bool is_date = false;
};

struct VariableEncoding {
    enum class Role { Features, Response, Data, Weights };
    enum class Coding { Plain, Standardized, Sign, Class };

    std::string name;
    Role role = Role::Features;
    Coding coding = Coding::Plain;
    /// For `Sign` and `Class`, the one column's levels are the labels.
    std::vector<ColumnEncoding> columns;

    [[nodiscard]] bool is_label() const { return coding == Coding::Sign || coding == Coding::Class; }

    /// The names of the columns that the model sees, such as "age" and "region=north".
    [[nodiscard]] std::vector<std::string> encoded_names() const;
    /// How many those are.
    [[nodiscard]] std::ptrdiff_t width() const;
};

/// How the training table wrote its numbers and its missing values. What is not set was not known, or is as usual.
struct CellFormat {
    std::optional<char> decimal;
    bool thousands = true;
    std::optional<std::vector<std::string>> missing_words;
};

/// All that is needed to turn another table into the model's variables.
struct Encoding {
    std::vector<VariableEncoding> variables;
    /// Of the training table.
    std::ptrdiff_t table_columns = 0;
    bool had_header = true;
    CellFormat format;

    /// Null if the model has none.
    [[nodiscard]] const VariableEncoding* find(VariableEncoding::Role role) const;
};

} // namespace dcmc
