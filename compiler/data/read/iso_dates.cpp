// Reads the one form of date that cannot be mistaken for another.

#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/dates.hpp"

#include <charconv>
#include <chrono>

namespace dcmc::data {
namespace {

constexpr double seconds_per_day = 86'400;

/// A field of exactly so many digits, that is at most `most`.
bool take_field(std::string_view& text, std::size_t digits, int most, int& value) {
    const std::string_view field = text.substr(0, digits);
    text.remove_prefix(field.size());
    return field.size() == digits && std::ranges::all_of(field, is_digit) &&
           std::from_chars(field.begin(), field.end(), value).ec == std::errc() && value <= most;
}

/// In seconds east of UTC.
std::optional<double> offset_of_zone(std::string_view zone) {
    take(zone, " ");
    if (zone.empty() || zone == "Z" || zone == "UTC") {
        return 0;
    }
    const int sign = take(zone, "+") ? 1 : (take(zone, "-") ? -1 : 0);
    int hours = 0;
    int minutes = 0;
    if (sign == 0 || !take_field(zone, 2, 23, hours)) {
        return std::nullopt;
    }
    const bool has_minutes = take(zone, ":") || !zone.empty();
    return (!has_minutes || take_field(zone, 2, 59, minutes)) && zone.empty()
               ? std::optional(sign * 60.0 * (60 * hours + minutes))
               : std::nullopt;
}

/// From midnight UTC. The 60th second is a leap second.
std::optional<double> seconds_of_time(std::string_view time) {
    int hours = 0;
    int minutes = 0;
    int seconds = 0;
    if (!take_field(time, 2, 24, hours) || !take(time, ":") || !take_field(time, 2, 59, minutes) ||
        (take(time, ":") && !take_field(time, 2, 60, seconds))) {
        return std::nullopt;
    }
    double total = 60.0 * (60 * hours + minutes) + seconds;
    double place = 1;
    for (const char digit : take(time, ".") ? take_digits(time) : "") {
        total += (digit - '0') * (place /= 10);
    }
    const std::optional<double> offset = offset_of_zone(time);
    return offset && (hours < 24 || total == seconds_per_day) ? std::optional(total - *offset) : std::nullopt;
}

} // namespace

std::optional<double> days_of_iso_date(std::string_view word) {
    int year = 0;
    int month = 0;
    int day = 1;
    if (!take_field(word, 4, 9999, year) || !take(word, "-") || !take_field(word, 2, 12, month) ||
        (!word.empty() && !(take(word, "-") && take_field(word, 2, 31, day)))) {
        return std::nullopt;
    }
    const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
    const std::optional<double> seconds =
        word.empty() ? 0 : (take(word, "T") || take(word, " ") ? seconds_of_time(word) : std::nullopt);
    if (!date.ok() || !seconds) {
        return std::nullopt;
    }
    return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count()) + *seconds / seconds_per_day;
}

} // namespace dcmc::data
