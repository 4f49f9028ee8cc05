#include "compiler/api/unfair_scores.hpp"

#include "compiler/data/encode/column_names.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace dcmc::api {
namespace {

/// The end of a range does not count: it is a size, such as the number of centres.
bool reads_as_value(const std::string& text, const std::string& name) {
    const auto is_in_name = [&](std::size_t place) {
        return place < text.size() &&
               (std::isalnum(static_cast<unsigned char>(text[place])) != 0 || text[place] == '_');
    };
    for (std::size_t at = text.find(name); at != std::string::npos; at = text.find(name, at + 1)) {
        if (!is_in_name(at - 1) && !is_in_name(at + name.size()) && !text.substr(0, at).ends_with("..")) {
            return true;
        }
    }
    return false;
}

} // namespace

std::string loss_text(const Model::Parsed& parsed) {
    const auto loss = std::ranges::find(parsed.syntax, grammar::Statement::Kind::Loss, &grammar::Statement::kind);
    if (loss == parsed.syntax.end()) {
        return "";
    }
    const grammar::Declaration& item = loss->items[0];
    const grammar::Span span = item.value ? item.value->span : grammar::Span();
    std::string text = parsed.source.text.substr(span.begin, span.end - span.begin);
    std::erase(text, ' ');
    return item.trimmed_share ? text + ":trimmed" : text;
}

void warn_of_unfair_scores(const Model::Parsed& parsed, const Table& table, const CrossValidationPlan& plan,
                           const Settings& settings, const Encoding& encoding) {
    const data::Notes note = notes_of(settings);
    for (const auto& [name, values] : plan.grid) {
        if (plan.metric == "loss" && values.size() > 1 && reads_as_value(loss_text(parsed), name)) {
            note(fmt::format("warning: '{}' changes the loss, and each cell is scored by its own. Give --metric to put "
                             "them on one scale",
                             name));
        }
    }
    if (settings.columns.groups.empty()) {
        return;
    }
    const Index groups = data::ColumnNames(table).require(settings.columns.groups, "--groups");
    for (const VariableEncoding& variable : encoding.variables) {
        if (variable.role == VariableEncoding::Role::Data && variable.coding == VariableEncoding::Coding::Class &&
            variable.columns[0].position == groups) {
            note(fmt::format("warning: each level of '{}' is held out whole, so what it indexes is scored untrained",
                             variable.name));
        }
    }
}

} // namespace dcmc::api
