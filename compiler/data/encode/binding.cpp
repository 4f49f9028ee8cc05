#include "compiler/data/encode/binding.hpp"

#include "compiler/data/read/errors.hpp"
#include "grammar/spelling.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <charconv>
#include <fmt/core.h>
#include <iterator>
#include <set>

namespace dcmc {

const VariableEncoding* Encoding::find(VariableEncoding::Role role) const {
    const auto found = std::ranges::find(variables, role, &VariableEncoding::role);
    return found == variables.end() ? nullptr : &*found;
}

std::vector<std::string> VariableEncoding::encoded_names() const {
    std::vector<std::string> names;
    for (const ColumnEncoding& column : columns) {
        if (column.levels.empty() || is_label()) {
            names.push_back(column.name);
        }
        for (std::size_t level = 1; level < column.levels.size() && !is_label(); ++level) {
            names.push_back(column.name + "=" + column.levels[level]);
        }
    }
    return names;
}

} // namespace dcmc

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;
using Coding = VariableEncoding::Coding;

Coding coding_of(const grammar::Source& source, Role role, const grammar::Declaration& item) {
    if (!item.encoding) {
        return Coding::Plain;
    }
    const std::string& word = item.encoding->text;
    if (item.classes && word != "class") {
        source.fail(item.classes->span, "only 'class' takes a size");
    }
    if (word == "standardized" && (role == Role::Features || role == Role::Data)) {
        return Coding::Standardized;
    }
    if ((word == "sign" || word == "class") && role == Role::Response) {
        return word == "sign" ? Coding::Sign : Coding::Class;
    }
    const std::vector<std::string> words{"standardized", "sign", "class"};
    const bool is_known = std::ranges::find(words, word) != words.end();
    const std::string close = is_known ? "" : grammar::suggestion(word, words);
    source.fail(item.encoding->span, fmt::format("'{}' is no encoding for this variable", word),
                close.empty() ? "features and data can be 'standardized'; a response can be 'sign' or 'class[K]'"
                              : close);
}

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

} // namespace

std::string list_names(const std::vector<std::string>& names) {
    constexpr std::size_t shown = 30;
    std::string list;
    for (std::size_t k = 0; k < std::min(names.size(), shown); ++k) {
        list += fmt::format("{}'{}'", k == 0 ? "" : ", ", grammar::printable(names[k], 50));
    }
    return names.size() > shown ? fmt::format("{} and {} more", list, names.size() - shown) : list;
}

std::vector<Declared> declared_variables(const grammar::Source& source, const grammar::Syntax& syntax) {
    using Kind = grammar::Statement::Kind;
    std::vector<Declared> all;
    for (const grammar::Statement& statement : syntax) {
        if (statement.kind < Kind::Features || statement.kind > Kind::Weights) {
            continue;
        }
        const auto role = static_cast<Role>(static_cast<int>(statement.kind) - static_cast<int>(Kind::Features));
        for (const grammar::Declaration& item : statement.items) {
            if (item.sizes.size() > (role == Role::Features ? 1U : 0U)) {
                source.fail(item.sizes.back().span, role == Role::Features
                                                        ? "features are a vector, with one size"
                                                        : "this variable is one column, and takes no size");
            }
            if (role != Role::Features && item.columns.size() > 1) {
                source.fail(item.columns[1].span, "this variable is one column",
                            "several columns make a 'features' block");
            }
            const auto competes = [&](const Declared& other) {
                const bool both_open = item.columns.empty() && other.declaration->columns.empty();
                return other.variable.role == role && role != Role::Data && (role != Role::Features || both_open);
            };
            if (std::ranges::any_of(all, competes)) {
                source.fail(item.name.span,
                            role == Role::Features ? "only one features block can take the columns that are left"
                                                   : "a model has at most one response and one column of weights",
                            role == Role::Features ? R"(name this block's columns, as in features z[p] = "age", "mass")"
                                                   : "declare another column with 'data'");
            }
            all.push_back({{item.name.text, role, coding_of(source, role, item)}, &item});
        }
    }
    return all;
}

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
    const std::vector<Index> ignored = require_columns(table, choice.ignore, "--ignore");
    std::set<Index> taken(ignored.begin(), ignored.end());
    std::vector<std::vector<Index>> positions(declared.size());
    std::optional<std::size_t> open;
    std::optional<std::size_t> response;
    for (std::size_t v = 0; v < declared.size(); ++v) {
        const auto& [variable, item] = declared[v];
        const std::string purpose =
            fmt::format("'{}' on line {} of {}", variable.name, source.line_of(item->name.span), source.name);
        response = variable.role == Role::Response ? v : response;
        if (variable.role == Role::Response && !choice.response.empty()) {
            positions[v] = {require_column(table, choice.response, "--response")};
        } else if (!item->columns.empty()) {
            for (const grammar::Word& column : item->columns) {
                positions[v].push_back(require_column(table, column.text, purpose));
            }
        } else if (variable.role == Role::Features) {
            open = v;
            positions[v] = require_columns(table, choice.features, "--features");
            std::erase_if(positions[v], [&](Index c) { return std::ranges::count(ignored, c) > 0; });
        } else if (variable.role != Role::Response) {
            positions[v] = {require_column(table, variable.name, purpose)};
        }
        taken.insert(positions[v].begin(), positions[v].end());
    }
    if ((!choice.features.empty() && !open) || (!choice.response.empty() && !response)) {
        fail_in(source.name, 0,
                !choice.response.empty() && !response
                    ? "--response is given, and the model has no response"
                    : "--features is given, and the model has no features block without named columns");
    }
    if (response && positions[*response].empty()) {
        positions[*response] = {find_response(declared[*response], table, taken, note)};
        taken.insert(positions[*response][0]);
    }
    for (Index c = table.has_index ? 1 : 0; open && choice.features.empty() && c < std::ssize(table.columns); ++c) {
        if (!taken.contains(c)) {
            positions[*open].push_back(c);
        }
    }

    const std::vector<Index> categorical = require_columns(table, choice.categorical, "--categorical");
    Encoding encoding{{}, std::ssize(table.columns), table.has_header};
    for (std::size_t v = 0; v < declared.size(); ++v) {
        VariableEncoding& variable = encoding.variables.emplace_back(declared[v].variable);
        for (const Index c : positions[v]) {
            if (variable.role == Role::Features && response && c == positions[*response][0]) {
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

std::vector<std::string> rebind(VariableEncoding& variable, const Encoding& training, const Table& table) {
    // Without names, the table has the training table's columns, or just those that the model reads.
    std::set<Index> layout;
    for (const VariableEncoding& other : training.variables) {
        for (const ColumnEncoding& column : other.columns) {
            if (other.role == Role::Features || other.role == Role::Data) {
                layout.insert(column.position);
            }
        }
    }
    const VariableEncoding* response = training.find(Role::Response);
    const Index width = std::ssize(table.columns);
    const bool same_layout = width == training.table_columns;
    if (response != nullptr && width != std::ssize(layout) && width == training.table_columns - 1) {
        for (Index c = 0; c < training.table_columns; ++c) {
            layout.insert(c);
        }
        layout.erase(response->columns[0].position);
    }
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
