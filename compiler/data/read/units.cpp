#include "compiler/data/read/units.hpp"

#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/unicode.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <string>

namespace dcmc::data {
namespace {

constexpr std::string_view currency_words =
    " USD EUR GBP JPY CNY RMB CHF CAD AUD NZD SEK NOK DKK ISK PLN CZK HUF RON BGN RUB UAH TRY INR PKR BDT LKR IDR MYR"
    " SGD HKD TWD KRW THB VND PHP BRL MXN ARS CLP COP PEN ZAR NGN KES EGP MAD AED SAR QAR ILS BTC kr Kr Fr SFr Rs Rp RM"
    " Ft TL lei z\u0142 K\u010D \u0440\u0443\u0431 \u5186 \u5143 \uC6D0 ";
/// These take the prefixes of the SI.
constexpr std::string_view metric_units =
    " m g s l L t Hz N Pa J W Wh V A Ah eV mol M bar cal B b bps Gy Sv \u03A9 \u2126 ";
constexpr std::array metric_prefixes{"p", "n", "u", "\u00B5", "\u03BC", "m", "c", "d", "h", "k", "K", "M", "G", "T"};
/// Alone, these are more often the letter of a code, as in seat 12A.
constexpr std::string_view letters_of_codes = " A B b J N ";
constexpr std::string_view other_symbols = " h d k K mn bn KiB MiB GiB IU U ";
/// In lower case and in the singular.
constexpr std::string_view unit_words =
    " kg km in inch inche ft foot feet yd yard mi mile lb pound oz ounce ton tonne gal gallon cc cu sq sqft sqm ha acre"
    " mph kph kmh kt knot mpg rpm bpm hp bhp psi atm mmhg btu db lux ppm ppb px pt pc deg degc degf degree rad celsius"
    " fahrenheit kelvin sec second min minute hr hour day wk week mo month yr year metre meter centimetre centimeter"
    " millimetre millimeter kilometre kilometer gram kilogram litre liter watt volt percent pct per dollar euro cent"
    " unit count ";
/// Signs that are a unit, or start one: per cent, per mille, degrees, feet and inches.
constexpr std::array unit_signs{"%", "\uFF05", "\u2030", "\u00B0", "\u2103", "\u2109", "\u2032", "\u2033", "'", "\""};

/// Longer text after a number is a phrase.
constexpr std::size_t longest_unit = 24;
constexpr std::ptrdiff_t most_unit_words = 3;

bool starts_with_unit_sign(std::string_view text) {
    return std::ranges::any_of(unit_signs, [&](std::string_view sign) { return text.starts_with(sign); });
}

/// "ms" is no plural of "m", nor "m/s" of anything.
std::string_view without_plural(std::string_view unit) {
    const bool is_plural = unit.size() > 2 && unit.ends_with('s') && unit.find('/') == std::string_view::npos;
    return unit.substr(0, unit.size() - (is_plural ? 1 : 0));
}

bool is_known_word(std::string_view word) {
    const auto is_prefixed = [&](std::string_view prefix) {
        return word.starts_with(prefix) && is_listed(word.substr(prefix.size()), metric_units);
    };
    const std::string lower = grammar::lowercase(word);
    return is_listed(word, metric_units) || std::ranges::any_of(metric_prefixes, is_prefixed) ||
           is_listed(word, other_symbols) || is_listed(word, currency_words) || is_listed(lower, unit_words) ||
           is_listed(without_plural(lower), unit_words);
}

} // namespace

std::size_t currency_length(std::string_view text) {
    constexpr std::size_t longest_country = 3; // As in MOP$.
    const std::string_view word = take_letters(text);
    if (const Character sign = first_character(text); sign.kind == CharacterKind::Currency) {
        return word.size() <= longest_country ? word.size() + sign.length : 0;
    }
    // The rand and the sol. Without its space and its cents, R is more often part of a code.
    if (word == "R" && text.starts_with(' ') && text.find_first_of(".,") != std::string_view::npos) {
        return word.size();
    }
    if (word == "S" && text.starts_with('/')) {
        return word.size() + 1;
    }
    return is_listed(word, currency_words) ? word.size() + (text.starts_with('.') ? 1 : 0) : 0;
}

bool could_be_unit(std::string_view text) {
    const CharacterKind first = first_character(text).kind;
    const bool starts_well = first == CharacterKind::Letter || first == CharacterKind::Currency ||
                             starts_with_unit_sign(text) || (text.starts_with('/') && !text.ends_with('/'));
    const auto is_second_number = [](char before, char c) { return before == ' ' && is_digit(c); };
    const bool is_fraction = text.size() > 1 && text[0] == '/' && is_digit(text[1]);
    return starts_well && !is_fraction && text.size() <= longest_unit &&
           std::ranges::count(text, ' ') < most_unit_words &&
           text.find_first_of(",;|:<>=+&_\t\r\n") == std::string_view::npos &&
           std::ranges::adjacent_find(text, is_second_number) == text.end();
}

bool is_known_unit(std::string_view text) {
    if (!could_be_unit(text) || is_listed(text, letters_of_codes)) {
        return false;
    }
    if (starts_with_unit_sign(text) || currency_length(text) > 0) {
        return true;
    }
    bool has_word = false;
    while (!text.empty()) {
        const std::string_view word = take_letters(text);
        if (!word.empty() && !is_known_word(word)) {
            return false;
        }
        has_word = has_word || !word.empty();
        text.remove_prefix(first_character(text).length);
    }
    return has_word;
}

bool is_same_unit(std::string_view first, std::string_view second) {
    return first == second || without_plural(first) == second || first == without_plural(second);
}

double divisor_of(std::string_view unit) {
    if (unit.starts_with('%') || unit.starts_with("\uFF05") || unit == "percent" || unit == "per cent" ||
        unit == "pct") {
        return 100;
    }
    return unit.starts_with("\u2030") ? 1000 : 1;
}

} // namespace dcmc::data
