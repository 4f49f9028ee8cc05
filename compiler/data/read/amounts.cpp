#include "compiler/data/read/amounts.hpp"

#include "compiler/data/read/dates.hpp"
#include "compiler/data/read/unicode.hpp"
#include "compiler/data/read/units.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

namespace dcmc::data {
namespace {

/// Whole numbers with an unknown ending, such as 20C, are measurements if they have this many values, and else codes.
constexpr Index least_measured_values = 5;
/// Far above a number with its unit. Under the wrong delimiter a cell is a whole line, which is not worth scanning.
constexpr std::size_t longest_amount = 100;

bool take_blanks(std::string_view& text) {
    const std::size_t before = text.size();
    for (Character c = first_character(text); c.kind == CharacterKind::Blank; c = first_character(text)) {
        text.remove_prefix(c.length);
    }
    return text.size() < before;
}

bool take_dash(std::string_view& text) {
    return take(text, "-") || take(text, "\u2212") || take(text, "\u2013");
}

/// What stands before the digits.
struct AmountOpening {
    std::string_view currency;
    bool has_minus = false;
    bool has_bracket = false;
};

/// The sign and the currency come in either order: -$5, $-5, ($5), $(5).
AmountOpening take_opening(std::string_view& text) {
    AmountOpening opening;
    const auto take_sign = [&] {
        opening.has_bracket = take(text, "(");
        opening.has_minus = !opening.has_bracket && take_dash(text);
        const bool has_sign = opening.has_bracket || opening.has_minus || take(text, "+");
        take_blanks(text);
        return has_sign;
    };
    take_blanks(text);
    const bool has_sign = take_sign();
    opening.currency = text.substr(0, text.starts_with('%') ? 1 : currency_length(text));
    text.remove_prefix(opening.currency.size());
    take_blanks(text);
    if (!has_sign && !opening.currency.empty()) {
        take_sign();
    }
    return opening;
}

/// Digits, and the marks and separators between them.
std::string_view take_figures(std::string_view& text) {
    const std::string_view start = text;
    for (std::string_view ahead = text;; text = ahead) {
        const bool is_inside = text.size() < start.size();
        std::ignore = take(ahead, ".") || take(ahead, ",") ||
                      (is_inside && (take(ahead, "'") || take(ahead, "\u2019") || take_blanks(ahead)));
        if (take_digits(ahead).empty()) {
            return start.substr(0, start.size() - text.size());
        }
    }
}

/// Written with an e. Without a fraction or a sign, as in 1D3, a D is more likely part of a code.
std::string take_exponent(std::string_view& text, Amount& amount) {
    std::string_view ahead = text;
    const bool is_fortran = take(ahead, "D") || take(ahead, "d");
    if (!is_fortran && !take(ahead, "E") && !take(ahead, "e")) {
        return {};
    }
    const bool has_sign = take(ahead, "+") || take(ahead, "-");
    if (take_digits(ahead).empty() || (is_fortran && !has_sign && !amount.has_fraction)) {
        return {};
    }
    amount.is_decorated = amount.is_decorated || is_fortran;
    std::string exponent = "e" + std::string(text.substr(1, text.size() - ahead.size() - 1));
    text = ahead;
    return exponent;
}

/// Whether a point with no digits after it ends a number, as in "5. kg" and Fortran's 1.D0, and not as in "1. Low".
bool is_bare_point(std::string_view text) {
    if (!take(text, ".")) {
        return false;
    }
    const bool has_exponent = text.size() > 1 && std::string_view("DdEe").find(text[0]) != std::string_view::npos &&
                              (is_digit(text[1]) || text[1] == '+' || text[1] == '-');
    take_blanks(text);
    return text.empty() || text == ")" || has_exponent || is_known_unit(text);
}

/// Takes the number, and any mark of its sign or of whole money that follows it directly. False if there is none.
bool take_number(std::string_view& text, const AmountOpening& opening, Amount& amount) {
    amount.number = take_figures(text);
    if (amount.number.empty()) {
        return false;
    }
    amount.has_fraction = amount.number.find_first_of(".,") != std::string::npos;
    if (take(text, ",-") || take(text, ".-")) { // No cents.
        take(text, "-");
        amount.is_decorated = true;
    } else if (!amount.has_fraction && is_bare_point(text)) {
        amount.has_fraction = take(text, ".");
    }
    amount.number += take_exponent(text, amount);
    const bool is_negative = opening.has_minus || opening.has_bracket;
    const bool ends_in_minus = !is_negative && amount.has_fraction && (text == "-" || text.starts_with("- "));
    text.remove_prefix(ends_in_minus ? 1 : 0);
    amount.is_decorated = amount.is_decorated || ends_in_minus;
    amount.number.insert(0, is_negative || ends_in_minus ? "-" : "");
    return is_any_number(amount.number);
}

/// With plain spaces, and none at the end.
std::string normal_unit(std::string_view text) {
    std::string unit;
    while (!text.empty()) {
        const bool after_blank = take_blanks(text);
        const std::size_t length = first_character(text).length;
        unit.append(after_blank && length > 0 ? " " : "").append(text.substr(0, length));
        text.remove_prefix(length);
    }
    return composed(unit);
}

/// The unit that the column's words share, if they are amounts and are not more likely codes.
std::optional<std::string> shared_unit(const TableColumn& column, const MissingValues& missing, bool known_numeric) {
    std::optional<std::string> unit;
    bool is_evident = known_numeric;
    Index values = 0;
    for (const std::string& word : column.words) {
        if (missing.has_word(word, true)) {
            continue;
        }
        const std::optional<Amount> amount = split_amount(word);
        if (!amount) {
            return std::nullopt;
        }
        if (amount->is_decorated) {
            unit = unit.value_or(amount->unit);
            is_evident = is_evident || amount->is_spaced || amount->is_evident();
            ++values;
        }
    }
    return is_evident || (values >= least_measured_values && unit != "th") ? unit : std::nullopt;
}

} // namespace

bool Amount::is_evident() const {
    return unit.empty() || has_fraction || is_known_unit(unit);
}

bool Amount::suits(std::string_view column_unit) const {
    return is_same_unit(unit, column_unit) || (unit.empty() && number.find_first_not_of("-0.,") == std::string::npos);
}

std::optional<Amount> split_amount(std::string_view cell) {
    if (cell.size() > longest_amount) {
        return std::nullopt;
    }
    std::string_view text = cell;
    const AmountOpening opening = take_opening(text);
    if (opening.has_minus && !opening.currency.empty() && text.empty()) { // An accountant's zero: "$ -".
        return Amount{"0", std::string(opening.currency), true};
    }
    Amount amount;
    if (!take_number(text, opening, amount)) {
        return std::nullopt;
    }
    amount.is_spaced = take_blanks(text);
    const bool is_open = opening.has_bracket && !take(text, ")");
    take_blanks(text);
    std::string suffix = normal_unit(text);
    if (is_open && !suffix.ends_with(')')) {
        return std::nullopt;
    }
    suffix = is_open ? normal_unit(std::string_view(suffix).substr(0, suffix.size() - 1)) : suffix;
    if (!suffix.empty()) {
        const bool may_be_date = !is_known_unit(suffix) || suffix == "pm"; // More often an hour than picometres.
        if (!could_be_unit(suffix) || (may_be_date && looks_like_date(cell))) {
            return std::nullopt;
        }
    }
    amount.unit = std::string(opening.currency) + suffix;
    amount.is_decorated = amount.is_decorated || !amount.unit.empty() || !is_any_number(cell);
    return amount;
}

void read_amounts(TableColumn& column, NumberFormat format, const MissingValues& missing, bool known_numeric) {
    const std::optional<std::string> unit = shared_unit(column, missing, known_numeric);
    if (!unit) {
        return;
    }
    std::vector<double> values(column.words.size(), std::nan(""));
    std::vector<std::size_t> stand_ins; // Words such as "-999 kg".
    for (std::size_t w = 0; w < values.size(); ++w) {
        const std::optional<Amount> amount =
            missing.has_word(column.words[w], true) ? std::nullopt : split_amount(column.words[w]);
        if (!amount) {
            continue;
        }
        const std::optional<double> value = parse_number(amount->number, format);
        if (value && missing.has_number(*value)) {
            stand_ins.push_back(w);
        } else if (value && amount->suits(*unit)) {
            values[w] = *value / divisor_of(*unit);
        } else {
            return;
        }
    }
    std::vector<double> numbers = *column.numbers;
    for (std::size_t row = 0; row < numbers.size(); ++row) {
        if (column.codes[row] >= 0) {
            numbers[row] = values[column.codes[row]];
        } else if (!unit->empty() && numbers[row] != 0) {
            return;
        }
    }
    for (const std::size_t w : stand_ins) {
        column.words[w].clear();
    }
    column.numbers = std::make_shared<const std::vector<double>>(std::move(numbers));
    column.unit = unit;
}

} // namespace dcmc::data
