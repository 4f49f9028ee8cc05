// The words and numbers that describe a fit or a cross-validation, which the terminal and the HTML report share.

#pragma once

#include "compiler/api/dcmc.hpp"
#include "compiler/output/text_table.hpp"

#include <string>

namespace dcmc::output {

/// The status in plain words.
std::string verdict_of(const Fit& fit);

/// The objective, the certificate and the work, as pairs of a heading and a line.
output::TextRows facts_of(const Fit& fit);

/// A heading row, then a row for each cell, with the choices marked.
output::TextRows cells_of(const CrossValidation& validation);

/// A heading row, then the entries of the parameters and the outputs, as far as a page holds them.
output::TextRows intervals_table(const Fit& fit, const Intervals& intervals);

/// A heading row, then a row for each region, or for each model.
output::TextRows regions_table(const Fit& fit);
output::TextRows models_of(const Comparison& comparison);

/// The score of the nested choice, if there is one.
std::string nested_line(const CrossValidation& validation);

} // namespace dcmc::output
