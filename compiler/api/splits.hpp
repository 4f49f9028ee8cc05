// What the fits of a cross-validation share. A split is one fold of one repeat, and is encoded once for all cells. Its
// loss, its constraints and its held-out scores are lowered once for the cells that differ in the regularizer alone. A
// cell is elaborated, and its regularizer lowered, once for the splits whose variables have the usual sizes.

#pragma once

#include "compiler/api/prediction.hpp"

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

namespace dcmc::api {

/// All of a cell that needs only the sizes of the data.
struct CompiledCell {
    /// Throws an `Error` if the model cannot be elaborated.
    CompiledCell(const Model::Parsed& parsed, std::span<const compiler::InputLayout> layout,
                 const compiler::Overrides& constants);

    compiler::Model model;
    /// Equal for cells that differ in the regularizer alone.
    std::uint64_t hash;
    /// Missing until it is lowered.
    std::optional<runtime::Program> regularizer;

    /// Such a regularizer needs the data, and is lowered with the rest on each split.
    [[nodiscard]] bool has_mean_in_regularizer() const {
        return model.regularizer != runtime::none && model.graph[model.regularizer].uses_mean;
    }
};

/// Whether it is one of dcmc's own, which an output of that name does not replace.
bool is_builtin_metric(const std::string& metric);

/// The output that a metric names. Throws an `Error` unless there is one, with a number in each row.
int output_for_metric(const compiler::Model& model, const std::string& metric);

/// Several threads may use one at once. It refers to the table.
class Split {
public:
    /// Learns the encoding from the training rows.
    Split(Encoding encoding, const Table& table, const data::Rows& training, const data::Rows& held_out);

    /// All but the regularizer of some cells.
    struct Shared {
        std::uint64_t hash = 0;
        runtime::Program rest;
        ScoreTerms scores;
    };

    /// It keeps the last one, for the next cell with the same hash. Without `scores_psi`, only the loss is scored.
    std::shared_ptr<const Shared> shared_by(const CompiledCell& cell, bool scores_psi);

    [[nodiscard]] runtime::Program program_of(const CompiledCell& cell, const Shared& shared) const;
    /// Throws an `Error` if the metric does not suit the model.
    [[nodiscard]] double held_out_score(const CompiledCell& cell, const Shared& shared, const std::string& metric,
                                        std::span<const double> parameters) const;

    [[nodiscard]] const std::vector<compiler::InputLayout>& layout() const { return layout_; }

private:
    Encoding encoding_;
    std::vector<compiler::InputLayout> layout_;
    compiler::Dataset training_;
    compiler::Dataset held_out_;
    std::mutex guard_;
    std::shared_ptr<const Shared> last_;
};

} // namespace dcmc::api
