// Numbers with decoration: a currency on either side, a unit, per cent, an accountant's brackets, Fortran's D.
//
//   $1,200.50    8,00 EUR    1.5 kg    5%    (3.20)    1.25D+03
//
// A column is read as numbers only if all its cells have one unit. They keep their words, so that the column can still
// be taken for levels.

#pragma once

#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/missing_values.hpp"

#include <optional>
#include <string>
#include <string_view>

namespace dcmc::data {

struct Amount {
    /// The number alone, with its sign, in whichever format the file has.
    std::string number;
    std::string unit;
    /// False for a plain number.
    bool is_decorated = false;
    bool has_fraction = false;
    /// Whether a blank stands between the number and a unit after it.
    bool is_spaced = false;

    /// Whether the cell alone shows that it is a quantity: "5kg" and "2.5 widgets" do, "4WD" and "1 Low" do not.
    [[nodiscard]] bool is_evident() const;
    /// Whether it can stand in a column of this unit. A plain zero needs none.
    [[nodiscard]] bool suits(std::string_view column_unit) const;
};

/// Nothing unless the cell is a number with either decimal mark, decorated or not.
std::optional<Amount> split_amount(std::string_view cell);

/// Gives the column its numbers and its unit, if it has amounts and they are consistent. Unless it is `known_numeric`,
/// words that may be codes are left alone.
void read_amounts(TableColumn& column, NumberFormat format, const MissingValues& missing, bool known_numeric = false);

} // namespace dcmc::data
