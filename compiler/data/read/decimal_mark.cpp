#include "compiler/data/read/decimal_mark.hpp"

#include "compiler/data/read/amounts.hpp"

namespace dcmc::data {

void DecimalVotes::add(std::string_view cell, Index line) {
    if (cell.find_first_of(".,") == std::string_view::npos) {
        return;
    }
    bool by_point = parse_number(cell, {'.', thousands_}).has_value();
    bool by_comma = parse_number(cell, {',', thousands_}).has_value();
    if (const std::optional<Amount> amount = by_point || by_comma ? std::nullopt : split_amount(cell);
        amount && amount->has_fraction) {
        by_point = parse_number(amount->number, {'.', thousands_}).has_value();
        by_comma = parse_number(amount->number, {',', thousands_}).has_value();
    }
    points_ += by_point && !by_comma ? 1 : 0;
    commas_ += by_comma && !by_point ? 1 : 0;
    if (!by_point || !by_comma || cell.find_first_of(".,") == cell.find(",-")) {
        return;
    }
    const bool has_comma = cell.find(',') != std::string_view::npos;
    std::optional<Doubt>& first = has_comma ? with_comma_ : with_point_;
    // Those who write a dollar or a pound first group their digits with commas.
    const std::string_view unsigned_cell = cell.substr(cell.find_first_not_of("-+( "));
    const bool is_open = has_comma && !unsigned_cell.starts_with('$') && !unsigned_cell.starts_with("\u00A3");
    if (!first || (is_open && !has_open_comma_)) {
        first = Doubt{std::string(cell), line};
    }
    has_open_comma_ = has_open_comma_ || is_open;
}

std::optional<char> DecimalVotes::winner() const {
    if (count() == 0) {
        return std::nullopt;
    }
    return commas_ > points_ ? ',' : '.';
}

} // namespace dcmc::data
