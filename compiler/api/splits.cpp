#include "compiler/api/splits.hpp"

#include "compiler/data/encode/classify.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/lowering/lowering.hpp"
#include "compiler/lowering/regularized.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include <fmt/format.h>

namespace dcmc::api {

CompiledCell::CompiledCell(const Model::Parsed& parsed, std::span<const compiler::InputLayout> layout,
                           const compiler::Overrides& constants)
    : model(compiler::elaborate(parsed.source, parsed.syntax, layout, constants)),
      hash(compiler::hash_without_regularizer(model)) {}

Split::Split(Encoding encoding, const Table& table, const data::Rows& training, const data::Rows& held_out)
    : encoding_(std::move(encoding)) {
    data::learn_levels(encoding_, table, training);
    data::learn_moments(encoding_, table, training);
    layout_ = data::layout_of(encoding_);
    training_ = data::encode(encoding_, table, training);
    held_out_ = data::encode(encoding_, table, held_out, {.allows_new_levels = true});
}

std::shared_ptr<const Split::Shared> Split::shared_by(const CompiledCell& cell, bool scores_psi) {
    const std::scoped_lock lock(guard_);
    if (last_ == nullptr || last_->hash != cell.hash) {
        runtime::Program rest = compiler::lower_without_regularizer(cell.model, training_);
        last_ = std::make_shared<const Shared>(
            Shared{cell.hash, std::move(rest), score_terms(cell.model, encoding_, held_out_, scores_psi)});
    }
    return last_;
}

runtime::Program Split::program_of(const CompiledCell& cell, const Shared& shared) const {
    if (cell.has_mean_in_regularizer()) {
        return compiler::lower(cell.model, training_);
    }
    if (cell.regularizer) {
        return compiler::regularized(cell.model, training_, shared.rest, *cell.regularizer);
    }
    return compiler::regularized(cell.model, training_, shared.rest, compiler::lower_regularizer(cell.model));
}

double Split::held_out_score(const CompiledCell& cell, const Shared& shared, const std::string& metric,
                             std::span<const double> parameters) const {
    if (!is_builtin_metric(metric)) {
        const std::vector<double> values =
            evaluate_node(cell.model, held_out_, output_for_metric(cell.model, metric), parameters)[0];
        return std::inner_product(values.begin(), values.end(), held_out_.weights->begin(), 0.0);
    }
    if (metric == "auc") {
        return area_above_curve(shared.scores, encoding_, held_out_, parameters);
    }
    const std::map<std::string, double> scores = scores_of(shared.scores, encoding_, held_out_, parameters);
    if (!scores.contains(metric)) {
        throw Error(fmt::format("the metric '{}' needs {}", metric,
                                metric == "error" ? "a classifier" : "a numeric response and a scalar psi"));
    }
    return scores.at(metric);
}

bool is_builtin_metric(const std::string& metric) {
    return metric == "loss" || metric == "mse" || metric == "mae" || metric == "error" || metric == "auc";
}

int output_for_metric(const compiler::Model& model, const std::string& metric) {
    const auto output = std::ranges::find(model.outputs, metric, &compiler::NamedNode::name);
    if (output == model.outputs.end() || !model.graph[output->node].uses_rows ||
        model.graph[output->node].shape.rank > 0) {
        data::fail_in(model.source.name, 0,
                      fmt::format("the metric '{}' is no output with a number in each row", grammar::printable(metric)),
                      "use loss, mse, mae, error or auc, or add a line such as 'output miss = abs(y - psi)'");
    }
    return output->node;
}

} // namespace dcmc::api
