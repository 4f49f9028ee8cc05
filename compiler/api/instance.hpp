// The steps between the public interface and the compiler: select the columns and rows of a table, learn their
// encoding, and elaborate the model for those sizes. Points pass between their named form and the flat vector of the
// solver.

#pragma once

#include "compiler/api/dcmc.hpp"
#include "compiler/data/encode/declarations.hpp"
#include "compiler/data/encode/encode.hpp"
#include "compiler/elaboration/statements.hpp"

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc {

struct Model::Parsed {
    Parsed(std::string name, std::string text);
    Parsed(const Parsed&) = delete;
    Parsed& operator=(const Parsed&) = delete;

    grammar::Source source;
    grammar::Syntax syntax;
    /// These point into `syntax`.
    std::vector<data::Declared> variables;
};

} // namespace dcmc

namespace dcmc::api {

using runtime::Index;

/// The columns of a table that a model reads, and the rows that count.
struct Selection {
    Encoding encoding;
    data::Rows rows;
    /// For a missing value. Rows of weight 0 are left out too, but are not counted here.
    Index dropped = 0;
    /// For each of `rows`, its group, from 0 in order of appearance. Without a column of groups it is empty.
    std::vector<Index> groups;
};

Selection select(const Model::Parsed& parsed, const Table& table, const Settings& settings);

/// A model with its data. It refers to the table.
struct Instance {
    Encoding encoding;
    compiler::Model model;
    compiler::Dataset data;
    /// As in `Selection`.
    std::vector<Index> groups;
};

/// Learns the encoding from these rows.
Instance instantiate(const Model::Parsed& parsed, Encoding encoding, const Table& table, const data::Rows& rows,
                     const compiler::Overrides& constants);

/// The point's values in the order of the model's parameters. If `complete`, none may be left out.
std::vector<std::optional<double>> flatten(const compiler::Model& model, const Point& point, bool complete);

/// The names along an axis that runs over the variable's columns or classes.
std::vector<std::string> axis_labels(const VariableEncoding& variable);

/// The parameters by name, with their labels and their values on the original scale.
std::vector<Estimate> estimates_of(const Instance& instance, const runtime::Result& result);

/// Refuses a program that needs more memory than there is.
void require_memory_for(const runtime::Program& program, const runtime::Options& options, std::string_view model_name);

data::Notes notes_of(const Settings& settings);

/// The part of the settings that a result can keep.
Settings without_callbacks(Settings settings);

} // namespace dcmc::api
