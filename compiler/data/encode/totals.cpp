#include "compiler/data/encode/totals.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/sparse_table.hpp"
#include "compiler/data/read/unicode.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <functional>
#include <numeric>
#include <optional>
#include <span>
#include <string>

namespace dcmc::data {
namespace {

/// In English, and in the main languages of Europe and East Asia.
constexpr std::string_view total_words = " total totals subtotal subtotals sum summe gesamt gesamtsumme gesamtergebnis"
                                         " insgesamt totale totaal totalt totaux somme suma summa razem \u5408\u8A08"
                                         " \u5408\u8BA1 \u603B\u8BA1 \u0418\u0442\u043E\u0433\u043E ";
constexpr std::string_view average_words = " all overall average avg mean median mittelwert moyenne ";
/// Summaries stand in this many rows at either end. There a label may say more, as "Total (24 shops)" does.
constexpr Index summary_rows = 3;
/// Longer text is no label, and is not looked at.
constexpr std::size_t longest_total_label = 40;
/// Among fewer rows, the last may equal the sum of the others by chance.
constexpr std::size_t least_summed_rows = 5;
/// A row of totals has no sum of years or of prices. More such columns would each cost a pass over the rows.
constexpr Index most_unsummed_columns = 3;
/// A total is often rounded, or summed from numbers with more digits than are shown.
constexpr double total_rounding = 1e-3;

bool is_total_label(std::string_view word, bool is_near_end) {
    // A digit marks an identifier, of which there may be one in every row.
    if (word.size() > longest_total_label || (!is_near_end && std::ranges::any_of(word, is_digit))) {
        return false;
    }
    const std::string label = grammar::lowercase(word);
    Index words = 0;
    bool has_total = false;
    bool has_average = false;
    for (std::string_view rest = label; !rest.empty(); rest.remove_prefix(first_character(rest).length)) {
        const std::string_view part = take_letters(rest);
        words += part.empty() || part == "grand" || part == "sub" ? 0 : 1;
        has_total = has_total || is_listed(part, total_words);
        has_average = has_average || (is_near_end && is_listed(part, average_words));
    }
    return is_near_end ? has_total || (has_average && words == 1) : has_total && words == 1;
}

/// A word that recurs is a level, as "total" is beside "partial", unless it says that it is a subtotal.
std::optional<Index> labelled_total_in(const TableColumn& column, const Rows& rows) {
    std::vector<Index> uses(column.words.size());
    for (const std::int32_t code : column.codes) {
        if (code >= 0) {
            ++uses[code];
        }
    }
    std::vector<bool> is_suspect(column.words.size());
    for (std::size_t code = 0; code < uses.size(); ++code) {
        is_suspect[code] = uses[code] == 1 || grammar::lowercase(column.words[code]).starts_with("sub");
    }
    Index suspects = std::count(is_suspect.begin(), is_suspect.end(), true);
    for (Index r = std::ssize(rows) - 1; r >= 0 && suspects > 0; --r) {
        const std::int32_t code = column.codes[rows[r]];
        if (code < 0 || !is_suspect[code] || is_numeric_cell(column, rows[r])) {
            continue;
        }
        is_suspect[code] = false;
        --suspects;
        if (is_total_label(column.words[code], r < summary_rows || r + summary_rows >= std::ssize(rows))) {
            return rows[r];
        }
    }
    return std::nullopt;
}

double sum_above(const TableColumn& column, Index row) {
    const auto sum = [](std::span<const double> values) {
        return std::transform_reduce(values.begin(), values.end(), 0.0, std::plus(),
                                     [](double value) { return std::isnan(value) ? 0 : value; });
    };
    if (column.numbers != nullptr) {
        return sum(std::span(*column.numbers).first(row));
    }
    const runtime::SparseColumn nonzeros = nonzeros_of(column);
    return sum(nonzeros.values.first(std::ranges::lower_bound(nonzeros.rows, row) - nonzeros.rows.begin()));
}

/// Whether the last row holds the sum of the rows above it in at least two columns of numbers, and in most.
bool ends_in_sums(const Encoding& encoding, const Table& table, const Rows& rows) {
    Index columns = 0;
    Index misses = 0;
    for (const VariableEncoding& variable : encoding.variables) {
        for (const ColumnEncoding& use : variable.columns) {
            if (!use.levels.empty()) {
                continue;
            }
            const TableColumn& column = table.columns[use.position];
            const double sum = sum_above(column, rows.back());
            if (std::abs(column.number(rows.back()) - sum) <= total_rounding * std::abs(sum)) {
                columns += sum != 0 ? 1 : 0;
            } else if (++misses > most_unsummed_columns) {
                return false;
            }
        }
    }
    return columns > std::max<Index>(misses, 1);
}

} // namespace

void warn_of_totals(const Encoding& encoding, const Table& table, const Rows& rows, const Notes& note) {
    const auto warn = [&](Index row, const std::string& reason) {
        note(fmt::format("warning: {} looks like a row of totals, as {}, and is fitted as data", place_of(table, row),
                         reason));
    };
    for (const TableColumn& column : table.columns) {
        if (const std::optional<Index> row = column.codes.empty() ? std::nullopt : labelled_total_in(column, rows)) {
            warn(*row, fmt::format("it says '{}'", grammar::printable(text_of(column, *row))));
            return;
        }
    }
    if (rows.size() >= least_summed_rows && ends_in_sums(encoding, table, rows)) {
        warn(rows.back(), "it holds the sums of the rows above");
    }
}

} // namespace dcmc::data
