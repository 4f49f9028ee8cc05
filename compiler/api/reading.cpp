// Reads a table for a model or for a fit, by telling the reader what each will do with its columns.

#include "compiler/api/instance.hpp"
#include "compiler/data/encode/column_names.hpp"
#include "compiler/data/read/expectations.hpp"
#include "compiler/data/read/unicode.hpp"

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc {
namespace {

using data::ColumnUse;
using Uses = std::vector<ColumnUse>;

/// Both the whole list and its items, since a name may have commas.
void expect_listed_names(std::string_view list, data::Expectations& expected) {
    expected.names.insert(data::folded(list));
    for (std::size_t start = 0; start < list.size();) {
        const std::size_t end = std::min(list.find(',', start), list.size());
        expected.names.insert(data::folded(list.substr(start, end - start)));
        start = end + 1;
    }
}

/// The usual case, in which a wide table need not be bound twice.
bool reads_every_column(const Model::Parsed& parsed, const ColumnChoice& choice, const Table& heading) {
    const auto takes_the_rest = [](const data::Declared& declared) {
        return declared.variable.role == VariableEncoding::Role::Features && declared.declaration->columns.empty();
    };
    const auto is_label = [](const data::Declared& declared) {
        return declared.variable.coding == VariableEncoding::Coding::Class;
    };
    return !heading.has_index && choice.features.empty() && choice.ignore.empty() && choice.categorical.empty() &&
           choice.groups.empty() && std::ranges::any_of(parsed.variables, takes_the_rest) &&
           std::ranges::none_of(parsed.variables, is_label);
}

Uses uses_in_training(const Model::Parsed& parsed, const ColumnChoice& choice, const Table& heading) {
    if (reads_every_column(parsed, choice, heading)) {
        return Uses(heading.columns.size(), ColumnUse::Unknown); // NOLINT(modernize-return-braced-init-list)
    }
    Uses uses(heading.columns.size(), ColumnUse::Unused);
    const Encoding encoding = data::bind_columns(parsed.source, parsed.variables, heading, choice, [](const auto&) {});
    for (const VariableEncoding& variable : encoding.variables) {
        for (const ColumnEncoding& column : variable.columns) {
            const bool is_code = data::is_marked_categorical(variable, column);
            ColumnUse& use = uses[column.position];
            const bool is_numeric = use == ColumnUse::Unknown || use == ColumnUse::Labels;
            const bool is_class = variable.coding == VariableEncoding::Coding::Class || use == ColumnUse::Labels;
            use = is_code && !is_numeric ? ColumnUse::Codes : (is_class ? ColumnUse::Labels : ColumnUse::Unknown);
        }
    }
    if (!choice.groups.empty()) {
        ColumnUse& use = uses[data::ColumnNames(heading).require(choice.groups, "--groups")];
        use = use == ColumnUse::Unused ? ColumnUse::Codes : use;
    }
    return uses;
}

ColumnUse use_in_prediction(const ColumnEncoding& column) {
    if (column.levels.empty()) {
        return column.is_date ? ColumnUse::Codes : ColumnUse::Numbers;
    }
    const bool matches_by_value = !column.is_spelled && std::ranges::all_of(column.levels, data::is_any_number);
    return matches_by_value ? ColumnUse::Unknown : ColumnUse::Codes;
}

Uses uses_in_prediction(const Encoding& training, const Table& heading) {
    Uses uses(heading.columns.size(), ColumnUse::Unused);
    const data::Rebinder rebinder(training, heading);
    for (VariableEncoding variable : training.variables) {
        rebinder.rebind(variable);
        for (const ColumnEncoding& column : variable.columns) {
            if (column.position >= 0 && uses[column.position] != ColumnUse::Numbers) {
                uses[column.position] = use_in_prediction(column);
            }
        }
    }
    return uses;
}

/// An error in binding comes again when the table is used, and then follows the notes that may explain it.
template <typename Find> auto or_unknown(Find find) {
    return [find](const Table& heading) {
        try {
            return find(heading);
        } catch (const Error&) {
            return Uses(heading.columns.size(), ColumnUse::Unknown);
        }
    };
}

} // namespace

Table Model::read_table(const std::string& path, const ReadOptions& options, const ColumnChoice& choice) const {
    data::Expectations expected{
        or_unknown([&](const Table& heading) { return uses_in_training(*parsed_, choice, heading); })};
    for (const auto& [variable, declaration] : parsed_->variables) {
        for (const grammar::Word& column : declaration->columns) {
            expected.names.insert(data::folded(column.text));
        }
        if (declaration->columns.empty() && variable.role != VariableEncoding::Role::Features) {
            expected.names.insert(data::folded(variable.name));
        }
    }
    expect_listed_names(choice.response, expected);
    expect_listed_names(choice.groups, expected);
    for (const auto* lists : {&choice.features, &choice.ignore, &choice.categorical}) {
        for (const std::string& list : *lists) {
            expect_listed_names(list, expected);
        }
    }
    return data::read_table(path, options, expected);
}

Table Fit::read_table(const std::string& path, const ReadOptions& options) const {
    data::Expectations expected{
        or_unknown([&](const Table& heading) { return uses_in_prediction(encoding, heading); })};
    expected.training = encoding.format;
    for (const VariableEncoding& variable : encoding.variables) {
        for (const ColumnEncoding& column : variable.columns) {
            expected.names.insert(data::folded(column.name));
            expected.levels.insert(column.levels.begin(), column.levels.end());
        }
    }
    return data::read_table(path, options, expected);
}

} // namespace dcmc
