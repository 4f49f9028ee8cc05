#include "compiler/data/encode/binding.hpp"

#include "compiler/data/read/errors.hpp"
#include "grammar/text.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <numeric>
#include <utility>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;

/// For each column of the table, whether it is one of a set.
using ColumnSet = std::vector<bool>;

ColumnSet as_set(const std::vector<Index>& columns, const Table& table) {
    ColumnSet set(table.columns.size());
    for (const Index c : columns) {
        set[c] = true;
    }
    return set;
}

Index find_response(const Declared& response, const ColumnNames& names, const ColumnSet& taken, const Notes& note) {
    const Table& table = names.table();
    const std::string& name = response.variable.name;
    if (const std::optional<Index> column = table.has_header ? names.find(name) : std::nullopt) {
        return *column;
    }
    if (table.has_header && !table.is_sparse) {
        fail_in(table.name, 0, fmt::format("no column is named '{}', for the response: {}", name, names.describe(name)),
                "choose it with --response, by name or by position");
    }
    Index column = table.is_sparse ? 0 : std::ssize(table.columns) - 1;
    while (column > 0 && taken[column]) {
        --column;
    }
    note(table.is_sparse ? "the response is the label (--response)"
                         : fmt::format("the response is column {}, the last{} (--response)", column + 1,
                                       column + 1 == std::ssize(table.columns) ? "" : " that is free"));
    return column;
}

struct Binding {
    /// For each declared variable, its columns so far.
    std::vector<std::vector<Index>> positions;
    /// The columns that a variable has, or that are ignored.
    ColumnSet taken;
    /// The places among the variables of the features block that names no columns, and of the response.
    std::optional<std::size_t> open;
    std::optional<std::size_t> response;

    void take(std::size_t variable, std::vector<Index> columns) {
        for (const Index c : columns) {
            taken[c] = true;
        }
        positions[variable] = std::move(columns);
    }
};

/// Binds the columns that a flag or the model names. A `data` or `weights` variable names its column by its own name.
Binding bind_named_columns(const grammar::Source& source, const std::vector<Declared>& declared,
                           const ColumnNames& names, const ColumnChoice& choice) {
    ColumnSet ignored = as_set(names.require_all(choice.ignore, "--ignore"), names.table());
    if (!choice.groups.empty()) {
        ignored[names.require(choice.groups, "--groups")] = true;
    }
    Binding binding{std::vector<std::vector<Index>>(declared.size()), ignored};
    for (std::size_t v = 0; v < declared.size(); ++v) {
        const auto& [variable, item] = declared[v];
        const std::string purpose =
            fmt::format("'{}' on line {} of {}", variable.name, source.line_of(item->name.span), source.name);
        binding.response = variable.role == Role::Response ? v : binding.response;
        std::vector<Index> columns;
        const bool is_vector = !item->sizes.empty() || item->columns.size() > 1;
        if (variable.role == Role::Response && !choice.response.empty()) {
            columns = is_vector ? names.require_all({choice.response}, "--response")
                                : std::vector{names.require(choice.response, "--response")};
        } else if (!item->columns.empty()) {
            for (const grammar::Word& column : item->columns) {
                columns.push_back(names.require(column.text, purpose));
            }
        } else if (variable.role == Role::Features) {
            binding.open = v;
            columns = names.require_all(choice.features, "--features");
            std::erase_if(columns, [&](Index c) { return ignored[c]; });
        } else if (variable.role != Role::Response) {
            columns = {names.require(variable.name, purpose)};
        } else if (is_vector) {
            source.fail(item->name.span, "a response of several columns needs their names",
                        R"(list them, as in response y[m] = "p", "q", or give --response p,q)");
        }
        binding.take(v, std::move(columns));
    }
    return binding;
}

std::vector<Index> free_columns(const Table& table, const ColumnSet& taken) {
    std::vector<Index> columns;
    columns.reserve(table.columns.size());
    for (Index c = table.has_index ? 1 : 0; c < std::ssize(table.columns); ++c) {
        if (!taken[c]) {
            columns.push_back(c);
        }
    }
    return columns;
}

Encoding encoding_of(const Binding& binding, const std::vector<Declared>& declared, const Table& table,
                     const ColumnSet& categorical) {
    Encoding encoding{
        {}, std::ssize(table.columns), table.has_header, {table.decimal, table.thousands, table.missing_words}};
    for (std::size_t v = 0; v < declared.size(); ++v) {
        VariableEncoding& variable = encoding.variables.emplace_back(declared[v].variable);
        DCMC_INVARIANT(variable.role == Role::Features || !binding.positions[v].empty());
        variable.columns.reserve(binding.positions[v].size());
        for (const Index c : binding.positions[v]) {
            if (variable.role == Role::Features && binding.response &&
                std::ranges::count(binding.positions[*binding.response], c) > 0) {
                fail_in(table.name, 0,
                        fmt::format("the column '{}' is both the response and a feature",
                                    grammar::printable(table.columns[c].name)));
            }
            ColumnEncoding& column = variable.columns.emplace_back();
            column.name = table.columns[c].name;
            column.position = c;
            if (categorical[c]) {
                column.levels.emplace_back(); // A placeholder for the levels marks it.
            }
        }
    }
    return encoding;
}

/// The training table's columns that a narrower table without names is taken to have: just those that the model reads
/// as features or data, or else all but the response.
std::vector<Index> columns_kept(const Encoding& training, Index width) {
    std::vector<Index> layout;
    for (const VariableEncoding& other : training.variables) {
        for (const ColumnEncoding& column : other.columns) {
            if (other.role == Role::Features || other.role == Role::Data) {
                layout.push_back(column.position);
            }
        }
    }
    std::ranges::sort(layout);
    layout.erase(std::unique(layout.begin(), layout.end()), layout.end());
    const VariableEncoding* response = training.find(Role::Response);
    if (response != nullptr && width != std::ssize(layout) &&
        width == training.table_columns - std::ssize(response->columns)) {
        layout.resize(training.table_columns);
        std::iota(layout.begin(), layout.end(), 0);
        for (const ColumnEncoding& column : response->columns) {
            std::erase(layout, column.position);
        }
    }
    return layout;
}

} // namespace

Encoding bind_columns(const grammar::Source& source, const std::vector<Declared>& declared, const Table& table,
                      const ColumnChoice& choice, const Notes& note) {
    const ColumnNames names(table);
    Binding binding = bind_named_columns(source, declared, names, choice);
    if (!choice.response.empty() && !binding.response) {
        fail_in(source.name, 0, "--response is given, and the model has no response");
    }
    if (!choice.features.empty() && !binding.open) {
        fail_in(source.name, 0, "--features is given, and the model has no features block without named columns");
    }
    if (binding.response && binding.positions[*binding.response].empty()) {
        binding.take(*binding.response, {find_response(declared[*binding.response], names, binding.taken, note)});
    }
    if (binding.open && choice.features.empty()) {
        binding.take(*binding.open, free_columns(table, binding.taken));
    }
    return encoding_of(binding, declared, table, as_set(names.require_all(choice.categorical, "--categorical"), table));
}

Rebinder::Rebinder(const Encoding& training, const Table& table)
    : training_(training), names_(table), kept_(columns_kept(training, std::ssize(table.columns))) {}

std::vector<std::string> Rebinder::rebind(VariableEncoding& variable) const {
    const Table& table = names_.table();
    const Index width = std::ssize(table.columns);
    std::vector<std::string> absent;
    for (ColumnEncoding& column : variable.columns) {
        std::optional<Index> found;
        if (table.has_header && training_.had_header) {
            const bool in_place = column.position < width && table.columns[column.position].name == column.name;
            found = in_place ? column.position : names_.find(column.name);
        } else if (width == training_.table_columns) {
            found = column.position;
        } else if (width == std::ssize(kept_) && std::ranges::binary_search(kept_, column.position)) {
            found = std::ranges::lower_bound(kept_, column.position) - kept_.begin();
        }
        if (!found && !(table.is_sparse && column.name.starts_with("feature "))) {
            absent.push_back(column.name);
        }
        column.position = found.value_or(-1);
    }
    return absent;
}

} // namespace dcmc::data
