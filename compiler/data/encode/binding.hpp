// Decides which columns of a table each variable reads. Columns that a flag or the model names come first, then the
// response, and the open features block takes those that are left. For prediction, the training columns are found again
// in another table.

#pragma once

#include "compiler/data/encode/column_names.hpp"
#include "compiler/data/encode/declarations.hpp"
#include "compiler/data/encoding.hpp"
#include "compiler/data/read/cells.hpp"
#include "grammar/syntax.hpp"

#include <functional>
#include <string>
#include <vector>

namespace dcmc::data {

using Notes = std::function<void(const std::string&)>;

/// Gives each variable its columns in the table. It does not look at the cells.
Encoding bind_columns(const grammar::Source& source, const std::vector<Declared>& declared, const Table& table,
                      const ColumnChoice& choice, const Notes& note);

/// Whether --categorical names a column that `bind_columns` gave, and can apply to it.
inline bool is_marked_categorical(const VariableEncoding& variable, const ColumnEncoding& column) {
    return !column.levels.empty() && (variable.role == VariableEncoding::Role::Features || variable.is_label());
}

/// Finds the training columns in another table. It refers to both.
class Rebinder {
public:
    Rebinder(const Encoding& training, const Table& table);

    /// Points a variable at its columns, and returns the names of those that are not there. Those get the position -1,
    /// as does a feature that a LIBSVM file never mentions.
    std::vector<std::string> rebind(VariableEncoding& variable) const;

private:
    const Encoding& training_;
    ColumnNames names_;
    /// In order, the training columns that a narrower table without names is taken to have.
    std::vector<Index> kept_;
};

} // namespace dcmc::data
