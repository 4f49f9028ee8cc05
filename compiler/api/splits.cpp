#include "compiler/api/splits.hpp"

#include "compiler/data/encode/classify.hpp"
#include "compiler/lowering/lowering.hpp"
#include "compiler/lowering/regularized.hpp"

#include <utility>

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

std::map<std::string, double> Split::held_out_scores(const Shared& shared, std::span<const double> parameters) const {
    return scores_of(shared.scores, encoding_, held_out_, parameters);
}

} // namespace dcmc::api
