#include "compiler/data/encode/declarations.hpp"

#include "grammar/spelling.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <optional>
#include <string>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;
using Coding = VariableEncoding::Coding;

std::optional<Role> role_of(grammar::Statement::Kind kind) {
    switch (kind) {
    case grammar::Statement::Kind::Features:
        return Role::Features;
    case grammar::Statement::Kind::Response:
        return Role::Response;
    case grammar::Statement::Kind::Data:
        return Role::Data;
    case grammar::Statement::Kind::Weights:
        return Role::Weights;
    default:
        return std::nullopt;
    }
}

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
    if ((word == "sign" || word == "class") && role == Role::Response &&
        (!item.sizes.empty() || item.columns.size() > 1)) {
        source.fail(item.encoding->span, "a response of several columns holds numbers, and takes no encoding");
    }
    if ((word == "sign" && role == Role::Response) ||
        (word == "class" && (role == Role::Response || role == Role::Data))) {
        return word == "sign" ? Coding::Sign : Coding::Class;
    }
    const std::vector<std::string> words{"standardized", "sign", "class"};
    const bool is_known = std::ranges::find(words, word) != words.end();
    const std::string close = is_known ? "" : grammar::suggestion(word, words);
    source.fail(
        item.encoding->span, fmt::format("'{}' is no encoding for this variable", word),
        close.empty()
            ? "features can be 'standardized', data 'standardized' or 'class[G]', and a response 'sign' or 'class[K]'"
            : close);
}

void check_declared_shape(const grammar::Source& source, Role role, const grammar::Declaration& item) {
    const bool may_be_vector = role == Role::Features || role == Role::Response;
    if (item.sizes.size() > (may_be_vector ? 1U : 0U)) {
        source.fail(item.sizes.back().span, !may_be_vector
                                                ? "this variable is one column, and takes no size"
                                                : (role == Role::Features ? "features are a vector, with one size"
                                                                          : "a response has at most one size"));
    }
    if (!may_be_vector && item.columns.size() > 1) {
        source.fail(item.columns[1].span, "this variable is one column", "several columns make a 'features' block");
    }
}

void check_role_is_free(const grammar::Source& source, Role role, const grammar::Declaration& item,
                        const std::vector<Declared>& earlier) {
    const auto competes = [&](const Declared& other) {
        const bool both_open = item.columns.empty() && other.declaration->columns.empty();
        return other.variable.role == role && role != Role::Data && (role != Role::Features || both_open);
    };
    if (std::ranges::none_of(earlier, competes)) {
        return;
    }
    if (role == Role::Features) {
        source.fail(item.name.span, "only one features block can take the columns that are left",
                    R"(name this block's columns, as in features z[p] = "age", "mass")");
    }
    source.fail(item.name.span, "a model has at most one response and one column of weights",
                R"(declare another column with 'data', or several responses as in: response y[m] = "p", "q")");
}

} // namespace

std::vector<Declared> declared_variables(const grammar::Source& source, const grammar::Syntax& syntax) {
    std::vector<Declared> all;
    for (const grammar::Statement& statement : syntax) {
        const std::optional<Role> role = role_of(statement.kind);
        if (!role) {
            continue;
        }
        for (const grammar::Declaration& item : statement.items) {
            check_declared_shape(source, *role, item);
            check_role_is_free(source, *role, item, all);
            all.push_back({{item.name.text, *role, coding_of(source, *role, item)}, &item});
        }
    }
    return all;
}

} // namespace dcmc::data
