// Tables of numbers and text, and reading them from delimited text, LIBSVM files or workbooks.
//
// This header is public, and includes no other of the project.

#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace dcmc {

/// A matrix by its nonzeros, column after column (CSC). Column c has the entries from starts[c] up to starts[c + 1].
struct CompressedColumns {
    std::ptrdiff_t rows = 0;
    std::vector<std::int64_t> starts{0};
    /// From 0, and rising within each column.
    std::vector<std::int32_t> row_indices;
    std::vector<double> values;
};

struct TableColumn {
    std::string name;
    /// NaN where a cell is not a number. It is null in a column that is stored by its nonzeros, which only
    /// `Table::add_sparse` and `ReadOptions::keeps_sparse` make.
    std::shared_ptr<const std::vector<double>> numbers;
    /// Empty, or for each cell its text in `words`, or -1 for a cell that is only a number.
    std::vector<std::int32_t> codes;
    std::vector<std::string> words;
    /// Set if words such as "5 kg" or "(3)" were read as numbers: their unit or currency, which may be empty.
    std::optional<std::string> unit;
    /// Without `numbers`, it is this column of this matrix, and all its cells are finite numbers.
    std::shared_ptr<const CompressedColumns> matrix;
    std::ptrdiff_t matrix_column = 0;
    /// Its cell in a row of units, without brackets.
    std::string heading_unit;

    /// These two serve either storage.
    [[nodiscard]] std::ptrdiff_t rows() const { return numbers ? std::ssize(*numbers) : matrix->rows; }
    [[nodiscard]] double number(std::ptrdiff_t row) const { return numbers ? (*numbers)[row] : search_matrix(row); }

private:
    [[nodiscard]] double search_matrix(std::ptrdiff_t row) const;
};

/// Named columns of numbers or text, as they were read.
struct Table {
    /// For messages.
    std::string name = "the data";
    std::vector<TableColumn> columns;
    bool has_header = true;
    /// The first column numbers the rows, and is no feature unless it is asked for.
    bool has_index = false;
    /// From LIBSVM format: the label comes first, and a feature that is absent is 0.
    bool is_sparse = false;
    /// Empty, or the line of the file on which each row starts.
    std::vector<std::uint32_t> lines;
    /// The words for a missing value, if not the usual ones.
    std::optional<std::vector<std::string>> missing_words;
    /// The guesses that reading made.
    std::vector<std::string> notes;
    /// The decimal mark, if a cell had one or it was given, and whether digits could be grouped.
    std::optional<char> decimal;
    bool thousands = true;
    /// If no cell settled the mark and it was assumed: a cell such as 2.500, whose value rests on that.
    std::string doubtful_number;

    [[nodiscard]] std::ptrdiff_t rows() const { return columns.empty() ? 0 : columns[0].rows(); }

    /// NaN is a missing value.
    Table& add(std::string column, std::vector<double> values);
    Table& add(std::string column, const std::vector<std::string>& values);

    /// Adds the columns of a sparse matrix, with a name for each. Those that are mostly 0 stay sparse.
    Table& add_sparse(std::vector<std::string> names, CompressedColumns matrix);

    /// Adds a vector, or the columns of a matrix as name1, name2 and so on. It takes any type with
    /// rows(), cols() and (row, column), such as Eigen's.
    template <typename Matrix> Table& add_matrix(const std::string& column, const Matrix& matrix) {
        for (decltype(matrix.cols()) c = 0; c < matrix.cols(); ++c) {
            std::vector<double> values(matrix.rows());
            for (decltype(matrix.rows()) r = 0; r < matrix.rows(); ++r) {
                values[r] = matrix(r, c);
            }
            add(matrix.cols() == 1 ? column : column + std::to_string(c + 1), std::move(values));
        }
        return *this;
    }
};

/// What is left open is guessed, and each guess that is not plain CSV goes into the table's notes.
struct ReadOptions {
    /// A space stands for any run of spaces and tabs.
    std::optional<char> delimiter;
    std::optional<char> decimal;
    /// Whether digits may be grouped in thousands.
    bool thousands = true;
    /// Lines that start with it are skipped. '\0' turns comments off.
    std::optional<char> comment;
    /// Lines above the table.
    std::optional<int> skip;
    std::optional<bool> header;
    std::optional<bool> index_column;
    std::optional<bool> libsvm;
    /// "utf-8", "utf-16le", "utf-16be" or "windows-1252".
    std::string encoding;
    std::optional<std::vector<std::string>> missing_words;
    /// 0 means every core.
    int threads = 0;
    /// The sheet of a workbook, or the file of a zip archive: its name, or its position from 1.
    std::string sheet;
    /// Whether the row under the header holds units, and is skipped.
    std::optional<bool> units_row;
    /// For new rows, `thousands` is on only if it was on in training too. This keeps it on regardless.
    bool insists_on_thousands = false;
    /// Whether the features of a LIBSVM file are stored by their nonzeros, and so may have no `TableColumn::numbers`.
    bool keeps_sparse = false;
};

/// "-" is standard input. These throw an `Error` that names the line and the cause. `Model::read_table` and
/// `Fit::read_table` guess better, because they know what the table is for.
Table read_table(const std::string& path, const ReadOptions& options = {});
Table parse_table(std::string name, std::string bytes, const ReadOptions& options = {});

} // namespace dcmc
