#include "compiler/data/read/dates.hpp"

#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/unicode.hpp"

#include <algorithm>
#include <string>
#include <vector>

namespace dcmc::data {
namespace {

/// English, German, French, Spanish, Italian, Portuguese and Dutch, without short forms that are also words.
constexpr std::string_view month_names =
    " january february march april may june july august september october november december"
    " jan feb mar apr jun jul aug sep sept oct nov dec"
    " januar februar m\u00E4rz m\u00E4r mrz mai juni juli oktober okt dezember dez"
    " janvier janv f\u00E9vrier f\u00E9vr mars avril avr juin juillet juil ao\u00FBt septembre octobre novembre"
    " d\u00E9cembre d\u00E9c enero ene febrero marzo abril abr mayo junio julio agosto septiembre octubre noviembre"
    " diciembre dic gennaio febbraio aprile maggio giugno luglio settembre ottobre dicembre"
    " janeiro fevereiro fev mar\u00E7o maio junho julho setembro outubro novembro dezembro"
    " januari februari maart mrt mei augustus ";
/// What stands between a month and its day or year.
constexpr std::string_view date_fillers = " st nd rd th er of the de del \u00BA ";
constexpr std::string_view weekday_names = " monday tuesday wednesday thursday friday saturday sunday"
                                           " mon tue tues wed thu thur thurs fri sat sun ";
/// The East Asian signs for a year. Labels of quarters, weeks and hours are no dates, for they serve as levels.
constexpr std::string_view year_signs = " \u5E74 \uB144 ";
/// Longer text is a sentence, even if it has a date in it.
constexpr std::size_t longest_date = 80;

bool is_date_in_figures(std::string_view word) {
    constexpr std::size_t year_digits = 4;
    constexpr std::size_t month_digits = 2;
    constexpr std::size_t month_letters = 3;
    const std::size_t first = take_digits(word).size();
    if (first == 0 || first > year_digits || word.empty() ||
        std::string_view("-/.:").find(word[0]) == std::string_view::npos) {
        return false;
    }
    const char separator = word[0];
    word.remove_prefix(1);
    const auto has_third_part_at = [&](std::size_t at) {
        return word.size() > at + 1 && word[at] == separator && is_digit(word[at + 1]);
    };
    const std::size_t second = take_digits(word).size();
    if (second == 0) { // 3-Jan-2020
        return has_third_part_at(month_letters);
    }
    // 12:30, 2020-01-03 or 2020-01
    return second <= month_digits &&
           (separator == ':' || has_third_part_at(0) || (first == year_digits && word.empty()));
}

/// The runs of letters and of digits in a text.
struct DateParts {
    std::vector<std::string_view> words;
    std::vector<std::string_view> numbers;
};

DateParts date_parts_of(std::string_view text) {
    DateParts parts;
    while (!text.empty()) {
        if (const std::string_view digits = take_digits(text); !digits.empty()) {
            parts.numbers.push_back(digits);
        } else if (const std::string_view letters = take_letters(text); !letters.empty()) {
            parts.words.push_back(letters);
        } else {
            text.remove_prefix(first_character(text).length);
        }
    }
    return parts;
}

bool is_date_in_words(std::string_view text) {
    const DateParts parts = date_parts_of(text);
    const auto& [words, numbers] = parts;
    if (words.empty() || numbers.empty()) {
        return false;
    }
    const auto count_in = [&](std::string_view list) {
        return std::ranges::count_if(parts.words, [&](std::string_view word) { return is_listed(word, list); });
    };
    const auto is_year = [](std::string_view digits) { return is_plausible_year(parse_number(digits).value_or(0)); };
    const bool has_day = std::ranges::any_of(numbers, [](std::string_view digits) { return digits.size() <= 2; });
    const bool has_day_and_year = has_day && std::ranges::any_of(numbers, is_year);
    const Index months = count_in(month_names);
    const Index weekdays = count_in(weekday_names);
    const Index others = std::ssize(words) - months - weekdays - count_in(date_fillers);
    if (months > 0) { // Jan-20, or Tue, 5 March 2020 at 3 pm
        return others == 0 || has_day_and_year || numbers.size() > 2;
    }
    if (weekdays > 0 && others == 0 && numbers.size() > 1) { // Mon 1/5/20
        return true;
    }
    // 5 stycznia 2020, in a language that is not listed
    const bool is_day_then_year = numbers.size() == 2 && others == 1 && text.starts_with(numbers[0]) &&
                                  text.ends_with(numbers[1]) && is_year(numbers[1]) && words[0].size() > 1;
    const bool is_stamp = words[0] == "t" && numbers[0].size() == std::string_view("20200105").size();
    return is_stamp || (has_day_and_year && (is_day_then_year || is_listed(words[0], year_signs)));
}

} // namespace

bool looks_like_date(std::string_view word) {
    return is_date_in_figures(word) || (word.size() <= longest_date && is_date_in_words(folded(word)));
}

} // namespace dcmc::data
