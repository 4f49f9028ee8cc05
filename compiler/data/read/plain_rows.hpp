// The fast path of reading: rows that are nothing but numbers. The text is cut at line ends into one piece for each
// thread. Rows are kept up to the first that is not plain, which is left to the general reader, so the result does not
// depend on the number of threads.

#pragma once

#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/column_builder.hpp"

#include <span>
#include <string_view>
#include <vector>

namespace dcmc::data {

/// Reads runs of rows with a plain number in every column, such as -1.5 or 2e-3, on several threads.
class PlainRowReader {
public:
    /// With 0 `threads`, it uses every core.
    PlainRowReader(char delimiter, int threads);

    struct Taken {
        Index rows = 0;
        std::size_t bytes = 0;
    };

    /// Adds some of the rows at the start of `text` to the columns, each from one line. It may take none.
    Taken read(std::string_view text, std::span<ColumnBuilder> columns);

private:
    struct Piece {
        std::string_view text;
        /// Row by row.
        std::vector<double> numbers;
        Taken taken;
    };

    /// Gives the first pieces `piece_bytes_` of the text each, and the rest of the line.
    void cut_pieces(std::string_view rest, int count);
    void parse(Piece& piece, Index width, const char* end_of_text) const;

    char delimiter_;
    std::vector<Piece> pieces_;
    /// It grows while all goes well, so that little is parsed in vain where other rows are frequent.
    std::size_t piece_bytes_ = 0;
};

} // namespace dcmc::data
