// The figures and tables of a report, each as a fragment of HTML.

#pragma once

#include "compiler/api/dcmc.hpp"
#include "compiler/output/text_table.hpp"

#include <string>

namespace dcmc::report {

/// The cells are escaped. The first row is a heading if `has_heading`.
std::string html_table(const output::TextRows& rows, bool has_heading);

/// The fit against its data: residuals or margins, the curve or surface, and the rows of each piece.
std::string data_figures(const Fit& fit, const Table& table);

/// The coefficients, the course of the solve, and the starts.
std::string solver_figures(const Fit& fit);

/// The curve or the heat map, and the path of the coefficients along the penalty.
std::string validation_figures(const CrossValidation& validation, const Table& table);

/// Each model's best cell, fold by fold.
std::string comparison_figure(const Comparison& comparison);

} // namespace dcmc::report
