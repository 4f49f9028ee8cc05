// Evaluates a fitted model on rows of data. A sign response is predicted by the sign of psi, and a class by its largest
// entry.

#pragma once

#include "compiler/api/instance.hpp"

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace dcmc::api {

/// A fitted model, ready for new rows.
struct Predictor {
    /// Throws an `Error` if the fit's parts do not agree.
    explicit Predictor(const Fit& fit);

    compiler::Model model;
    std::vector<double> parameters;
};

/// The training encoding, pointed at a table's columns. Throws an `Error` if the table lacks one.
Encoding encoding_in(const Encoding& training, const Table& table);

/// For each entry of a node, its value in each row.
std::vector<std::vector<double>> evaluate_node(const compiler::Model& model, const compiler::Dataset& data, int node,
                                               std::span<const double> parameters);

/// The terms that give the loss, and each entry of psi, in the rows of some data.
struct ScoreTerms {
    runtime::Term loss;
    /// Empty if psi is not scored.
    std::vector<runtime::Term> psi;
    /// Every score leaves out the rows that the loss does.
    double trimmed_share = 0;
};

ScoreTerms score_terms(const compiler::Model& model, const Encoding& encoding, const compiler::Dataset& data,
                       bool scores_psi = true);

/// The weighted means over the data of "loss", and, where psi and the response suit them, of "mse"
/// and "mae" or of "error".
std::map<std::string, double> scores_of(const ScoreTerms& terms, const Encoding& encoding,
                                        const compiler::Dataset& data, std::span<const double> parameters);

/// One less the area under the ROC curve: the chance that psi misorders two rows of unlike response. A tie counts half.
double area_above_curve(const ScoreTerms& terms, const Encoding& encoding, const compiler::Dataset& data,
                        std::span<const double> parameters);

/// The index of the label that psi picks in a row, if the model is a classifier.
std::optional<Index> predicted_label(const Encoding& encoding, const std::vector<std::vector<double>>& psi, Index row);

} // namespace dcmc::api
