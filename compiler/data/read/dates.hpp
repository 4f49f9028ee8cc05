// Recognises dates and times, so that they become neither levels nor amounts.

#pragma once

#include <optional>
#include <string_view>

namespace dcmc::data {

/// A date or a time of day, in figures or in words, in any of the usual orders. The bare name of a month or a weekday
/// is no date, since it recurs.
bool looks_like_date(std::string_view word);

/// The days since 1970-01-01 of an ISO 8601 date, such as 2021-03, 2021-03-14 or 2021-03-14T15:09:26.5+01:00. A space
/// may stand for the T. A time without a zone counts as UTC.
std::optional<double> days_of_iso_date(std::string_view word);

/// Whether a number alone suggests a year.
inline bool is_plausible_year(double number) {
    constexpr double first_year = 1800;
    constexpr double last_year = 2100;
    return number >= first_year && number <= last_year;
}

} // namespace dcmc::data
