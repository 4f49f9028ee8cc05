// Writes predictions as CSV, with one row for each row of the table. Numbers are written with the fewest digits that
// read back exactly. A label that a spreadsheet would run as a formula gets a leading apostrophe.

#include "compiler/api/dcmc.hpp"
#include "compiler/data/read/cells.hpp"

#include <cmath>
#include <fmt/core.h>
#include <iterator>
#include <string>

namespace dcmc {
namespace {

/// A spreadsheet runs a cell that starts with one of these, unless it is a number.
std::string csv_text(const std::string& text) {
    const bool is_formula = text.find_first_of("=+-@\t\r") <= text.find_first_not_of(' ') && !text.empty() &&
                            text.find_first_not_of(' ') != std::string::npos && !data::parse_number(text, {'.', false});
    std::string cell = is_formula ? "'" : "";
    for (const char c : text) {
        cell.append(c == '"' ? 2 : 1, c);
    }
    return cell.find_first_of(",;\t\"\r\n") == std::string::npos ? cell : '"' + cell + '"';
}

} // namespace

std::string Prediction::to_csv() const {
    std::string csv;
    for (std::size_t k = 0; k < psi.size(); ++k) {
        csv += fmt::format("{}psi{}", k == 0 ? "" : ",", psi_is_vector ? std::to_string(k + 1) : "");
    }
    csv += labels.empty() ? "\n" : ",label\n";
    for (std::size_t row = 0; row < psi[0].size(); ++row) {
        for (std::size_t k = 0; k < psi.size(); ++k) {
            csv += k == 0 ? "" : ",";
            if (std::isnan(psi[k][row])) {
                csv += "NA"; // An empty line would be skipped by most readers.
            } else {
                fmt::format_to(std::back_inserter(csv), "{}", psi[k][row]);
            }
        }
        csv += labels.empty() ? "\n" : "," + csv_text(labels[row]) + "\n";
    }
    return csv;
}

} // namespace dcmc
