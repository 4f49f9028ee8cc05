// Decides which columns of a table each variable reads. Columns that a flag or the model names come first, then the
// response, and the open features block takes those that are left. For prediction, the training columns are found again
// in another table.

#pragma once

#include "compiler/data/encode/declarations.hpp"
#include "compiler/data/encoding.hpp"
#include "compiler/data/read/cells.hpp"
#include "grammar/syntax.hpp"

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

using Notes = std::function<void(const std::string&)>;

/// Gives each variable its columns in the table. It does not look at the cells.
Encoding bind_columns(const grammar::Source& source, const std::vector<Declared>& declared, const Table& table,
                      const ColumnChoice& choice, const Notes& note);

/// The column with this name, else this name but for case and blanks, else this position.
std::optional<Index> find_column(const Table& table, const std::string& wanted, bool by_position = true);
Index require_column(const Table& table, const std::string& wanted, std::string_view purpose);

/// Points a variable at its columns in another table, and returns the names of those
/// that are not there. A feature that a LIBSVM file never mentions gets the position -1.
std::vector<std::string> rebind(VariableEncoding& variable, const Encoding& training, const Table& table);

} // namespace dcmc::data
