// Writes predictions, and the table of a fit, as CSV. Numbers are written with the fewest digits that
// read back exactly. A label that a spreadsheet would run as a formula gets a leading apostrophe.

#include "compiler/api/dcmc.hpp"
#include "compiler/data/read/cells.hpp"

#include <cmath>
#include <fmt/core.h>
#include <fmt/ranges.h>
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

/// An empty cell would make a line that most readers skip.
void append_number(std::string& csv, double value) {
    if (std::isnan(value)) {
        csv += "NA";
    } else {
        fmt::format_to(std::back_inserter(csv), "{}", value);
    }
}

} // namespace

std::string Prediction::to_csv() const {
    std::string csv;
    const auto add_headings = [&](const std::string& name, bool is_vector, std::size_t count) {
        for (std::size_t k = 0; k < count; ++k) {
            csv += fmt::format("{}{}{}", csv.empty() ? "" : ",", name, is_vector ? std::to_string(k + 1) : "");
        }
    };
    add_headings("psi", psi_is_vector, psi.size());
    csv += labels.empty() ? "" : ",label";
    for (const Output& output : outputs) {
        add_headings(output.name, output.is_vector, output.entries.size());
    }
    for (std::size_t row = 0; row < psi[0].size(); ++row) {
        for (std::size_t k = 0; k < psi.size(); ++k) {
            append_number(csv += k == 0 ? '\n' : ',', psi[k][row]);
        }
        csv += labels.empty() ? "" : "," + csv_text(labels[row]);
        for (const Output& output : outputs) {
            for (const std::vector<double>& entry : output.entries) {
                append_number(csv += ',', entry[row]);
            }
        }
    }
    return csv + "\n";
}

std::string Fit::to_table() const {
    const bool is_rescaled = !params.empty() && !params[0].original_scale.empty();
    std::string csv = fmt::format("name,label,estimate{}{}\n", intervals ? ",standard_error,lower,upper" : "",
                                  is_rescaled ? ",original_scale" : "");
    for (const auto* list : {&params, &outputs}) {
        for (const Estimate& estimate : *list) {
            for (std::size_t k = 0; k < estimate.value.values.size(); ++k) {
                csv += estimate.name + "," + csv_text(fmt::format("{}", fmt::join(estimate.indices_of(k), ", ")));
                append_number(csv += ',', estimate.value.values[k]);
                if (intervals) {
                    for (const Point* part : {&intervals->standard_error, &intervals->lower, &intervals->upper}) {
                        append_number(csv += ',', part->at(estimate.name).values[k]);
                    }
                }
                if (is_rescaled) {
                    append_number(csv += ',',
                                  estimate.original_scale.empty() ? std::nan("") : estimate.original_scale[k]);
                }
                csv += '\n';
            }
        }
    }
    return csv;
}

} // namespace dcmc
