// Adds columns to a table from memory, in the form that reading a file gives them.

#include "compiler/data/table.hpp"
#include "compiler/data/read/amounts.hpp"
#include "compiler/data/read/column_builder.hpp"
#include "compiler/data/read/decimal_mark.hpp"
#include "compiler/data/read/errors.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace dcmc {
namespace {

void require_rows(const Table& table, const std::string& column, std::size_t rows) {
    if (!table.columns.empty() && static_cast<data::Index>(rows) != table.rows()) {
        data::fail_in(table.name, 0,
                      fmt::format("the column '{}' has {} rows, and the others have {}", column, rows, table.rows()));
    }
}

/// Amounts such as "1,234 kg" stay words if no other cell tells their decimal mark.
void read_amounts_by_their_own_mark(TableColumn& column, const data::MissingValues& missing) {
    data::DecimalVotes votes(true);
    for (const std::string& word : column.words) {
        votes.add(word, 0);
    }
    if (votes.winner() || !votes.has_open_comma()) {
        data::read_amounts(column, {votes.winner().value_or('.')}, missing);
    }
}

} // namespace

Table& Table::add(std::string column, std::vector<double> values) {
    require_rows(*this, column, values.size());
    if (std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
        columns.push_back({std::move(column), std::make_shared<const std::vector<double>>(std::move(values))});
        return *this;
    }
    data::ColumnBuilder builder(std::ssize(values));
    for (const double value : values) {
        if (std::isfinite(value)) {
            builder.add_number(value);
        } else {
            builder.add_word(std::isnan(value) ? "" : "inf");
        }
    }
    columns.push_back(std::move(builder).finish(std::move(column)));
    return *this;
}

Table& Table::add(std::string column, const std::vector<std::string>& values) {
    require_rows(*this, column, values.size());
    data::ColumnBuilder builder(std::ssize(values));
    for (const std::string& value : values) {
        builder.add_word(value, data::parse_number(value, {'.', false}));
    }
    columns.push_back(std::move(builder).finish(std::move(column)));
    read_amounts_by_their_own_mark(columns.back(), data::MissingValues(missing_words));
    return *this;
}

} // namespace dcmc
