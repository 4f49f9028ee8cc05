#include "compiler/data/encode/binding.hpp"

#include "compiler/data/read/errors.hpp"
#include "grammar/spelling.hpp"
#include "grammar/text.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <charconv>
#include <fmt/core.h>
#include <iterator>
#include <set>
#include <utility>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;

std::vector<std::string> names_of(const Table& table) {
    std::vector<std::string> names;
    std::ranges::transform(table.columns, std::back_inserter(names), &TableColumn::name);
    return names;
}

std::string describe_columns(const Table& table, const std::string& wanted) {
    if (!table.has_header) {
        return fmt::format("the file has no header, so give a position from 1 to {}", table.columns.size());
    }
    const std::string close = grammar::suggestion(wanted, names_of(table));
    return fmt::format("the columns are {}{}{}", list_names(names_of(table)), close.empty() ? "" : "; ", close);
}

/// A list takes commas, but a name may have them too.
std::vector<Index> require_columns(const Table& table, const std::vector<std::string>& lists,
                                   std::string_view purpose) {
    std::vector<Index> columns;
    for (std::string_view rest : lists) {
        while (!rest.empty()) {
            std::size_t end = rest.size();
            while (rest.substr(0, end).find(',') != std::string_view::npos &&
                   !find_column(table, std::string(rest.substr(0, end)), false)) {
                end = rest.rfind(',', end - 1);
            }
            columns.push_back(require_column(table, std::string(rest.substr(0, end)), purpose));
            rest.remove_prefix(std::min(end + 1, rest.size()));
        }
    }
    return columns;
}

Index find_response(const Declared& response, const Table& table, const std::set<Index>& taken, const Notes& note) {
    const std::string& name = response.variable.name;
    if (const std::optional<Index> column = table.has_header ? find_column(table, name, false) : std::nullopt) {
        return *column;
    }
    if (table.has_header && !table.is_sparse) {
        fail_in(table.name, 0,
                fmt::format("no column is named '{}', for the response: {}", name, describe_columns(table, name)),
                "choose it with --response, by name or by position");
    }
    Index column = table.is_sparse ? 0 : std::ssize(table.columns) - 1;
    while (column > 0 && taken.contains(column)) {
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
    std::set<Index> taken;
    /// The places among the variables of the features block that names no columns, and of the response.
    std::optional<std::size_t> open;
    std::optional<std::size_t> response;

    void take(std::size_t variable, std::vector<Index> columns) {
        taken.insert(columns.begin(), columns.end());
        positions[variable] = std::move(columns);
    }
};

/// Binds the columns that a flag or the model names. A `data` or `weights` variable names its column by its own name.
Binding bind_named_columns(const grammar::Source& source, const std::vector<Declared>& declared, const Table& table,
                           const ColumnChoice& choice) {
    const std::vector<Index> ignored = require_columns(table, choice.ignore, "--ignore");
    Binding binding{std::vector<std::vector<Index>>(declared.size()), {ignored.begin(), ignored.end()}};
    for (std::size_t v = 0; v < declared.size(); ++v) {
        const auto& [variable, item] = declared[v];
        const std::string purpose =
            fmt::format("'{}' on line {} of {}", variable.name, source.line_of(item->name.span), source.name);
        binding.response = variable.role == Role::Response ? v : binding.response;
        std::vector<Index> columns;
        if (variable.role == Role::Response && !choice.response.empty()) {
            columns = {require_column(table, choice.response, "--response")};
        } else if (!item->columns.empty()) {
            for (const grammar::Word& column : item->columns) {
                columns.push_back(require_column(table, column.text, purpose));
            }
        } else if (variable.role == Role::Features) {
            binding.open = v;
            columns = require_columns(table, choice.features, "--features");
            std::erase_if(columns, [&](Index c) { return std::ranges::count(ignored, c) > 0; });
        } else if (variable.role != Role::Response) {
            columns = {require_column(table, variable.name, purpose)};
        }
        binding.take(v, std::move(columns));
    }
    return binding;
}

std::vector<Index> free_columns(const Table& table, const std::set<Index>& taken) {
    std::vector<Index> columns;
    for (Index c = table.has_index ? 1 : 0; c < std::ssize(table.columns); ++c) {
        if (!taken.contains(c)) {
            columns.push_back(c);
        }
    }
    return columns;
}

Encoding encoding_of(const Binding& binding, const std::vector<Declared>& declared, const Table& table,
                     const std::vector<Index>& categorical) {
    Encoding encoding{{}, std::ssize(table.columns), table.has_header};
    for (std::size_t v = 0; v < declared.size(); ++v) {
        VariableEncoding& variable = encoding.variables.emplace_back(declared[v].variable);
        DCMC_INVARIANT(variable.role == Role::Features || binding.positions[v].size() == 1);
        for (const Index c : binding.positions[v]) {
            if (variable.role == Role::Features && binding.response && c == binding.positions[*binding.response][0]) {
                fail_in(table.name, 0,
                        fmt::format("the column '{}' is both the response and a feature",
                                    grammar::printable(table.columns[c].name)));
            }
            // A placeholder for the levels marks the column as categorical.
            variable.columns.push_back(
                {table.columns[c].name, c, std::vector<std::string>(std::ranges::count(categorical, c) > 0 ? 1 : 0)});
        }
    }
    return encoding;
}

/// The training table's columns that a narrower table without names is taken to have: just those that the model reads
/// as features or data, or else all but the response.
std::set<Index> columns_kept(const Encoding& training, Index width) {
    std::set<Index> layout;
    for (const VariableEncoding& other : training.variables) {
        for (const ColumnEncoding& column : other.columns) {
            if (other.role == Role::Features || other.role == Role::Data) {
                layout.insert(column.position);
            }
        }
    }
    const VariableEncoding* response = training.find(Role::Response);
    if (response != nullptr && width != std::ssize(layout) && width == training.table_columns - 1) {
        for (Index c = 0; c < training.table_columns; ++c) {
            layout.insert(c);
        }
        layout.erase(response->columns[0].position);
    }
    return layout;
}

} // namespace

std::optional<Index> find_column(const Table& table, const std::string& wanted, bool by_position) {
    const std::string folded = grammar::lowercase(grammar::trimmed(wanted));
    for (const bool exactly : {true, false}) {
        std::vector<Index> found;
        for (Index c = 0; c < std::ssize(table.columns); ++c) {
            const std::string& name = table.columns[c].name;
            if (exactly ? name == wanted : grammar::lowercase(grammar::trimmed(name)) == folded) {
                found.push_back(c);
            }
        }
        if (found.size() > 1) {
            fail_in(table.name, 0,
                    fmt::format("columns {} and {} are both named '{}'", found[0] + 1, found[1] + 1,
                                grammar::printable(wanted)),
                    "rename one, or choose by position");
        }
        if (!found.empty()) {
            return found[0];
        }
    }
    Index position = 0;
    const char* end = std::from_chars(folded.data(), folded.data() + folded.size(), position).ptr;
    const bool is_position =
        by_position && end == folded.data() + folded.size() && position >= 1 && position <= std::ssize(table.columns);
    return is_position ? std::optional(position - 1) : std::nullopt;
}

Index require_column(const Table& table, const std::string& wanted, std::string_view purpose) {
    const std::optional<Index> column = find_column(table, wanted);
    if (!column) {
        fail_in(table.name, 0,
                fmt::format("there is no column '{}', for {}: {}", grammar::printable(wanted), purpose,
                            describe_columns(table, wanted)));
    }
    return *column;
}

Encoding bind_columns(const grammar::Source& source, const std::vector<Declared>& declared, const Table& table,
                      const ColumnChoice& choice, const Notes& note) {
    Binding binding = bind_named_columns(source, declared, table, choice);
    if (!choice.response.empty() && !binding.response) {
        fail_in(source.name, 0, "--response is given, and the model has no response");
    }
    if (!choice.features.empty() && !binding.open) {
        fail_in(source.name, 0, "--features is given, and the model has no features block without named columns");
    }
    if (binding.response && binding.positions[*binding.response].empty()) {
        binding.take(*binding.response, {find_response(declared[*binding.response], table, binding.taken, note)});
    }
    if (binding.open && choice.features.empty()) {
        binding.take(*binding.open, free_columns(table, binding.taken));
    }
    return encoding_of(binding, declared, table, require_columns(table, choice.categorical, "--categorical"));
}

std::vector<std::string> rebind(VariableEncoding& variable, const Encoding& training, const Table& table) {
    const Index width = std::ssize(table.columns);
    const bool same_layout = width == training.table_columns;
    const std::set<Index> layout = columns_kept(training, width);
    std::vector<std::string> absent;
    for (ColumnEncoding& column : variable.columns) {
        std::optional<Index> found;
        if (table.has_header && training.had_header) {
            const bool in_place = column.position < width && table.columns[column.position].name == column.name;
            found = in_place ? column.position : find_column(table, column.name, false);
        } else if (same_layout) {
            found = column.position;
        } else if (width == std::ssize(layout) && layout.contains(column.position)) {
            found = std::distance(layout.begin(), layout.find(column.position));
        }
        if (!found && !(table.is_sparse && column.name.starts_with("feature "))) {
            absent.push_back(column.name);
        }
        column.position = found.value_or(-1);
    }
    return absent;
}

} // namespace dcmc::data
