#include "compiler/api/prediction.hpp"

#include "compiler/data/encode/declarations.hpp"
#include "compiler/data/encode/quantities.hpp"
#include "compiler/data/encode/rows.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/lowering/lowering.hpp"
#include "grammar/text.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/circuit/trimming.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <fmt/core.h>
#include <iterator>
#include <set>

namespace dcmc::api {
namespace {

using Role = VariableEncoding::Role;
using Coding = VariableEncoding::Coding;

/// For each variable, whether the node reads it.
std::vector<bool> variables_in(const compiler::Model& model, const Encoding& encoding, int node) {
    const std::vector<bool> reached = model.graph.reachable_from(std::array{node});
    std::vector<bool> needed;
    for (const VariableEncoding& variable : encoding.variables) {
        needed.push_back(reached[std::ranges::find(model.names, variable.name, &compiler::NamedNode::name)->node]);
    }
    return needed;
}

const std::vector<double>& response_of(const Encoding& encoding, const compiler::Dataset& data, Index entry = 0) {
    return *data.columns[data::layout_of(encoding)[encoding.find(Role::Response) - encoding.variables.data()].first +
                         entry]
                .dense;
}

/// The needed variables, pointed at a new table. The others point at no column.
struct Rebound {
    Encoding encoding;
    std::vector<std::string> absent;

    Rebound(const Encoding& training, const std::vector<bool>& is_needed, const Table& table) : encoding(training) {
        const data::Rebinder rebinder(training, table);
        for (std::size_t v = 0; v < is_needed.size(); ++v) {
            if (is_needed[v]) {
                std::ranges::move(rebinder.rebind(encoding.variables[v]), std::back_inserter(absent));
                continue;
            }
            for (ColumnEncoding& column : encoding.variables[v].columns) {
                column.position = -1;
            }
        }
    }
};

void require_present(const std::vector<std::string>& absent, const Encoding& training, const Table& table) {
    if (absent.empty()) {
        return;
    }
    if (table.has_header && training.had_header) {
        data::fail_in(table.name, 0,
                      fmt::format("the fit needs {}, which the file does not have", data::list_names(absent)));
    }
    data::fail_in(table.name, 0,
                  fmt::format("the file has {} columns, and the training file had {}", table.columns.size(),
                              training.table_columns),
                  "without names, give the training file's columns in their order, with or without the response");
}

/// A table that was read without the fit may have assumed a decimal point where training had commas.
void require_training_mark(const Encoding& training, const Table& table) {
    if (!table.doubtful_number.empty() && training.format.decimal == ',') {
        data::fail_in(table.name, 0,
                      fmt::format("'{}' was read with a decimal point, and the training file had decimal commas",
                                  grammar::printable(table.doubtful_number)),
                      "read the file with Fit::read_table, or give the decimal mark");
    }
}

/// For each entry of psi, its value in each row of the table: NaN in those that are not among `rows`.
std::vector<std::vector<double>> psi_in_rows(const Predictor& predictor, const Encoding& encoding,
                                             const std::vector<bool>& needed, const Table& table,
                                             const data::Rows& rows) {
    const compiler::Model& model = predictor.model;
    std::vector<std::vector<double>> psi(model.graph[model.psi].shape.size(), std::vector(table.rows(), std::nan("")));
    if (rows.empty()) {
        return psi;
    }
    const compiler::Dataset data = data::encode(encoding, table, rows, {needed});
    const std::vector<std::vector<double>> values = evaluate_node(model, data, model.psi, predictor.parameters);
    for (std::size_t k = 0; k < values.size(); ++k) {
        for (Index r = 0; r < data.rows; ++r) {
            if (!std::isfinite(values[k][r])) {
                data::fail_in(table.name, 0, fmt::format("psi is not a finite number at {}", data.place_of(r)));
            }
            psi[k][rows[r]] = values[k][r];
        }
    }
    return psi;
}

/// Nothing unless the model is a classifier. The label of a row that is not among `rows` is empty.
std::vector<std::string> labels_in_rows(const Encoding& encoding, const std::vector<std::vector<double>>& psi,
                                        const data::Rows& rows) {
    if (psi[0].empty() || !predicted_label(encoding, psi, 0)) {
        return {};
    }
    const std::vector<std::string>& levels = encoding.find(Role::Response)->columns[0].levels;
    std::vector<std::string> labels(psi[0].size());
    for (const Index row : rows) {
        labels[row] = levels[predicted_label(encoding, psi, row).value_or(0)];
    }
    return labels;
}

/// An output whose columns the table lacks, or cannot supply, is left out with a note.
void add_outputs(const Predictor& predictor, const Encoding& training, const Table& table, Prediction& prediction) {
    const compiler::Model& model = predictor.model;
    for (const auto& [name, node] : model.outputs) {
        if (!model.graph[node].uses_rows) {
            continue;
        }
        try {
            const std::vector<bool> needed = variables_in(model, training, node);
            const Rebound inputs(training, needed, table);
            require_present(inputs.absent, training, table);
            const data::Rows rows = data::complete_rows(inputs.encoding.variables, table, true, &training.format);
            data::check_units(inputs.encoding.variables, table, rows, [](const std::string&) {});
            Prediction::Output output{name, model.graph[node].shape.rank > 0, {}};
            output.entries.assign(model.graph[node].shape.size(), std::vector(table.rows(), std::nan("")));
            const auto values = rows.empty()
                                    ? decltype(output.entries)()
                                    : evaluate_node(model, data::encode(inputs.encoding, table, rows, {needed}), node,
                                                    predictor.parameters);
            for (std::size_t k = 0; k < values.size(); ++k) {
                for (std::size_t r = 0; r < rows.size(); ++r) {
                    output.entries[k][rows[r]] = values[k][r];
                }
            }
            prediction.outputs.push_back(std::move(output));
        } catch (const Error& error) {
            std::string cause = error.what();
            constexpr std::string_view mark = "error: ";
            cause.erase(std::min(cause.find(mark), cause.size()), mark.size());
            prediction.notes.push_back(fmt::format("the output '{}' is left out: {}", name, cause));
        }
    }
}

/// All but the scores.
Prediction predict_rows(const Predictor& predictor, const Encoding& training, const Table& table, bool drop_missing) {
    const int psi = predictor.model.psi;
    const std::vector<bool> needed = variables_in(predictor.model, training, psi);
    const Rebound inputs(training, needed, table);
    require_present(inputs.absent, training, table);
    require_training_mark(training, table);
    const data::Rows complete = data::complete_rows(inputs.encoding.variables, table, drop_missing, &training.format);
    Prediction prediction;
    data::check_units(inputs.encoding.variables, table, complete,
                      [&](const std::string& note) { prediction.notes.push_back(note); });
    prediction.psi_is_vector = predictor.model.graph[psi].shape.rank == 1;
    prediction.psi = psi_in_rows(predictor, inputs.encoding, needed, table, complete);
    prediction.labels = labels_in_rows(training, prediction.psi, complete);
    return prediction;
}

/// A table whose response cannot be used still gets its predictions.
void add_scores(const Fit& fit, const Predictor& predictor, const Table& table, Prediction& prediction) {
    const VariableEncoding* response = fit.encoding.find(Role::Response);
    std::vector<bool> needed(fit.encoding.variables.size(), true);
    // Without their column the rows weigh the same, unless the loss itself reads the weights.
    if (const VariableEncoding* weights = fit.encoding.find(Role::Weights)) {
        VariableEncoding probe = *weights;
        needed[weights - fit.encoding.variables.data()] =
            data::Rebinder(fit.encoding, table).rebind(probe).empty() ||
            variables_in(predictor.model, fit.encoding, predictor.model.loss)[weights - fit.encoding.variables.data()];
    }
    try {
        const Rebound all(fit.encoding, needed, table);
        const data::Rows rows = all.absent.empty()
                                    ? data::complete_rows(all.encoding.variables, table, true, &fit.encoding.format)
                                    : data::Rows();
        if (response == nullptr || rows.empty()) {
            return;
        }
        data::check_units(all.encoding.variables, table, rows, [](const std::string&) {});
        const compiler::Dataset data = data::encode(all.encoding, table, rows, {needed});
        prediction.scores =
            scores_of(score_terms(predictor.model, all.encoding, data), all.encoding, data, predictor.parameters);
        prediction.response.assign(table.rows(), std::nan(""));
        const std::vector<double>& y = response_of(all.encoding, data);
        for (Index r = 0; r < data.rows; ++r) {
            prediction.response[rows[r]] = y[r];
        }
    } catch (const Error& error) {
        prediction.unscored = error.what();
    }
}

} // namespace

Predictor::Predictor(const Fit& fit) {
    const Model::Parsed parsed(fit.model_name, fit.model_text);
    const auto agree = [](const data::Declared& declared, const VariableEncoding& stored) {
        return declared.variable.name == stored.name && declared.variable.role == stored.role &&
               declared.variable.coding == stored.coding;
    };
    if (!std::ranges::equal(parsed.variables, fit.encoding.variables, agree)) {
        throw Error("its columns are not those that its model declares");
    }
    model = compiler::elaborate(parsed.source, parsed.syntax, data::layout_of(fit.encoding), fit.settings.constants);
    for (const std::optional<double> value : flatten(model, fit.point(), true)) {
        parameters.push_back(value.value_or(0));
    }
}

Encoding encoding_in(const Encoding& training, const Table& table) {
    Rebound all(training, std::vector(training.variables.size(), true), table);
    for (const VariableEncoding& variable : all.encoding.variables) {
        for (const ColumnEncoding& column : variable.columns) {
            if (column.position < 0 && all.absent.empty()) { // A LIBSVM file that ends before the last feature.
                all.absent.push_back(column.name);
            }
        }
    }
    require_present(all.absent, training, table);
    return std::move(all.encoding);
}

std::vector<std::vector<double>> evaluate_node(const compiler::Model& model, const compiler::Dataset& data, int node,
                                               std::span<const double> parameters) {
    std::vector<std::vector<double>> values;
    for (const runtime::Term& term : compiler::lower_rows(model, data, node)) {
        values.push_back(runtime::evaluate_rows(term, parameters));
    }
    return values;
}

std::optional<Index> predicted_label(const Encoding& encoding, const std::vector<std::vector<double>>& psi, Index row) {
    const VariableEncoding* response = encoding.find(Role::Response);
    if (response != nullptr && response->coding == Coding::Sign && psi.size() == 1) {
        return psi[0][row] > 0 ? 1 : 0;
    }
    if (response != nullptr && response->coding == Coding::Class && psi.size() == response->columns[0].levels.size()) {
        return std::ranges::max_element(psi, {}, [&](const std::vector<double>& scores) { return scores[row]; }) -
               psi.begin();
    }
    return std::nullopt;
}

ScoreTerms score_terms(const compiler::Model& model, const Encoding& encoding, const compiler::Dataset& data,
                       bool scores_psi) {
    ScoreTerms terms{std::move(compiler::lower_rows(model, data, model.loss)[0]), {}, model.trimmed_share};
    if (scores_psi && encoding.find(Role::Response) != nullptr && model.psi != runtime::none) {
        terms.psi = compiler::lower_rows(model, data, model.psi);
    }
    return terms;
}

double area_above_curve(const ScoreTerms& terms, const Encoding& encoding, const compiler::Dataset& data,
                        std::span<const double> parameters) {
    const VariableEncoding* response = encoding.find(Role::Response);
    const bool has_two_scores =
        terms.psi.size() == 2 && response->coding == Coding::Class && response->columns[0].levels.size() == 2;
    if (terms.psi.size() != 1 && !has_two_scores) {
        throw Error("the metric 'auc' needs a response with two values, and a psi that ranks the rows");
    }
    const std::vector<double>& y = response_of(encoding, data);
    if (std::set(y.begin(), y.end()).size() != 2) {
        throw Error("the metric 'auc' needs exactly two values of the response in each fold");
    }
    std::vector<double> psi = runtime::evaluate_rows(terms.psi.back(), parameters);
    if (has_two_scores) {
        std::ranges::transform(psi, runtime::evaluate_rows(terms.psi[0], parameters), psi.begin(), std::minus());
    }
    if (!std::ranges::all_of(psi, [](double value) { return std::isfinite(value); })) {
        return std::nan("");
    }
    const double higher = std::ranges::max(y);
    std::map<double, std::array<double, 2>> weights_at;
    for (Index row = 0; row < data.rows; ++row) {
        weights_at[psi[row]][y[row] == higher ? 1 : 0] += (*data.weights)[row];
    }
    double lows = 0;
    double highs = 0;
    double misordered = 0;
    for (const auto& [value, weights] : weights_at) {
        misordered += weights[0] * (highs + weights[1] / 2);
        lows += weights[0];
        highs += weights[1];
    }
    return misordered / (lows * highs);
}

std::map<std::string, double> scores_of(const ScoreTerms& terms, const Encoding& encoding,
                                        const compiler::Dataset& data, std::span<const double> parameters) {
    const std::vector<double> loss = runtime::evaluate_rows(terms.loss, parameters);
    const std::vector<double> weights =
        terms.trimmed_share > 0 ? runtime::kept_weights(loss, *data.weights, terms.trimmed_share) : *data.weights;
    const auto mean = [&](auto value) {
        double total = 0;
        for (Index row = 0; row < data.rows; ++row) {
            total += weights[row] > 0 ? weights[row] * value(row) : 0;
        }
        return total;
    };
    std::map<std::string, double> scores{{"loss", mean([&](Index row) { return loss[row]; })}};
    if (terms.psi.empty()) {
        return scores;
    }
    std::vector<std::vector<double>> psi(terms.psi.size());
    std::ranges::transform(terms.psi, psi.begin(),
                           [&](const runtime::Term& term) { return runtime::evaluate_rows(term, parameters); });
    const VariableEncoding* response = encoding.find(Role::Response);
    const std::vector<double>& y = response_of(encoding, data);
    if (predicted_label(encoding, psi, 0)) {
        scores["error"] = mean([&](Index row) {
            const double truth = response->coding == Coding::Sign ? (y[row] + 1) / 2 : y[row] - 1;
            return predicted_label(encoding, psi, row) == static_cast<Index>(truth) ? 0 : 1;
        });
    } else if (psi.size() == response->columns.size()) {
        const auto entries = static_cast<double>(psi.size());
        for (Index k = 0; k < std::ssize(psi); ++k) {
            const auto error = [&, &observed = response_of(encoding, data, k)](Index row) {
                return observed[row] - psi[k][row];
            };
            scores["mse"] += mean([&](Index row) { return error(row) * error(row); }) / entries;
            scores["mae"] += mean([&](Index row) { return std::abs(error(row)); }) / entries;
        }
    }
    return scores;
}

} // namespace dcmc::api

namespace dcmc {

Prediction Fit::predict(const Table& table, bool drop_missing) const {
    const api::Predictor predictor(*this);
    if (predictor.model.psi == runtime::none) {
        data::fail_in(model_name, 0, "the model has no psi, so there is nothing to predict",
                      "add a line such as 'psi = w @ x + b'");
    }
    Prediction prediction = api::predict_rows(predictor, encoding, table, drop_missing);
    api::add_outputs(predictor, encoding, table, prediction);
    api::add_scores(*this, predictor, table, prediction);
    return prediction;
}

} // namespace dcmc
