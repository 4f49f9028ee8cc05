// The fields of the interface's types, so that an `Archive` can take them to another process. Callbacks stay behind.

#pragma once

#include "compiler/api/dcmc.hpp"
#include "runtime/support/archive.hpp"

namespace dcmc::runtime {

inline void pass_fields(Archive& archive, Array& a) {
    archive(a.shape, a.values);
}
inline void pass_fields(Archive& archive, CompressedColumns& m) {
    archive(m.rows, m.starts, m.row_indices, m.values);
}
inline void pass_fields(Archive& archive, TableColumn& c) {
    archive(c.name, c.numbers, c.codes, c.words, c.unit, c.matrix, c.matrix_column, c.heading_unit);
}
inline void pass_fields(Archive& archive, Table& t) {
    archive(t.name, t.columns, t.has_header, t.has_index, t.is_sparse, t.lines, t.missing_words, t.decimal, t.thousands,
            t.doubtful_number);
}
inline void pass_fields(Archive& archive, ColumnChoice& c) {
    archive(c.response, c.features, c.ignore, c.categorical, c.drop_missing, c.groups);
}
inline void pass_fields(Archive& archive, Options& o) {
    archive(o.method, o.starts, o.seed, o.threads, o.tolerance, o.max_iterations, o.time_limit, o.epsilon,
            o.proximal_weight, o.max_choices, o.may_end_nearly);
}
inline void pass_fields(Archive& archive, Settings& s) {
    archive(s.constants, s.columns, s.solver, s.init, s.intervals.method, s.intervals.level, s.intervals.resamples);
}
inline void pass_fields(Archive& archive, CrossValidationPlan::Axis& a) {
    archive(a.name, a.values);
}
inline void pass_fields(Archive& archive, CrossValidationPlan& p) {
    archive(p.grid, p.folds, p.repeats, p.metric, p.is_ordered, p.is_nested, p.has_path);
}
inline void pass_fields(Archive& archive, CrossValidation::Cell& c) {
    archive(c.values, c.loss, c.standard_error, c.fold_losses, c.failure, c.params);
}
inline void pass_fields(Archive& archive, CrossValidation& v) {
    archive(v.model_name, v.model_text, v.settings, v.plan, v.cells, v.penalty_axis, v.best, v.one_standard_error,
            v.rows, v.seconds, v.fold_weights, v.nested, v.nested_choices);
}
inline void pass_fields(Archive& archive, Comparison::Entry& e) {
    archive(e.validation, e.difference, e.difference_standard_error);
}
inline void pass_fields(Archive& archive, Comparison& c) {
    archive(c.models, c.winner);
}

} // namespace dcmc::runtime
