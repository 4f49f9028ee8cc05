#include "compiler/data/encode/column_names.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/unicode.hpp"
#include "grammar/spelling.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <charconv>
#include <fmt/core.h>
#include <iterator>

namespace dcmc::data {
namespace {

std::string key_of_name(std::string_view name, std::size_t looseness) {
    if (looseness == 0) {
        return std::string(name);
    }
    name = grammar::trimmed(name);
    return folded(name.substr(looseness == 2 && name.size() > 1 && name[0] == '#' ? 1 : 0));
}

/// The last byte of the folded name, or 0. A letter, digit or sign of ASCII joins with nothing before it.
char ending_of(std::string_view name) {
    if (const char last = name.empty() ? ' ' : name.back(); last > ' ' && last <= '~') {
        return last >= 'A' && last <= 'Z' ? static_cast<char>(last - 'A' + 'a') : last;
    }
    const std::string key = folded(name);
    return key.empty() ? '\0' : key.back();
}

} // namespace

ColumnNames::ColumnNames(const Table& table) : table_(table), endings_(table.columns.size(), '\0') {
    std::ranges::transform(table.columns, endings_.begin(), ending_of, &TableColumn::name);
}

const ColumnNames::NameIndex& ColumnNames::index_for(std::size_t looseness, char ending) const {
    NameIndex& index = indices_.at(looseness);
    if (index.endings.find(ending) != std::string::npos) {
        return index;
    }
    index.endings += ending;
    for (std::size_t c = endings_.find(ending); c != std::string::npos; c = endings_.find(ending, c + 1)) {
        const auto column = static_cast<Index>(c);
        const auto [entry, is_new] =
            index.places.try_emplace(key_of_name(table_.columns[c].name, looseness), Places{column, -1});
        entry->second[1] = is_new || entry->second[1] >= 0 ? entry->second[1] : column;
    }
    return index;
}

std::optional<Index> ColumnNames::find(const std::string& wanted) const {
    for (std::size_t looseness = 0; looseness < indices_.size(); ++looseness) {
        const auto& places = index_for(looseness, ending_of(wanted)).places;
        const auto found = places.find(key_of_name(wanted, looseness));
        if (found == places.end()) {
            continue;
        }
        const auto [first, second] = found->second;
        if (second >= 0) {
            fail_in(
                table_.name, 0,
                fmt::format("columns {} and {} are both named '{}'", first + 1, second + 1, grammar::printable(wanted)),
                "rename one, or choose by position");
        }
        return first;
    }
    return std::nullopt;
}

Index ColumnNames::require(const std::string& wanted, std::string_view purpose) const {
    const std::string_view digits = grammar::trimmed(wanted);
    Index position = 0;
    const char* end = std::from_chars(digits.data(), digits.data() + digits.size(), position).ptr;
    const bool is_position =
        end == digits.data() + digits.size() && position >= 1 && position <= std::ssize(table_.columns);
    const std::optional<Index> named = find(wanted);
    // The name "#2" does not take the position 2.
    if (named && !(is_position && grammar::trimmed(table_.columns[*named].name) != digits)) {
        return *named;
    }
    if (!is_position) {
        fail_in(
            table_.name, 0,
            fmt::format("there is no column '{}', for {}: {}", grammar::printable(wanted), purpose, describe(wanted)));
    }
    return position - 1;
}

std::vector<Index> ColumnNames::require_all(const std::vector<std::string>& lists, std::string_view purpose) const {
    if (lists.empty()) {
        return {};
    }
    std::size_t most_commas = 0;
    for (const TableColumn& column : table_.columns) {
        most_commas = std::max<std::size_t>(most_commas, std::ranges::count(column.name, ','));
    }
    std::vector<Index> columns;
    for (std::string_view rest : lists) {
        while (!rest.empty()) {
            // The longest run of items that is a name, or else the first item.
            std::size_t end = std::min(rest.find(','), rest.size());
            for (std::size_t commas = 0, longer = end; commas < most_commas && longer < rest.size(); ++commas) {
                longer = std::min(rest.find(',', longer + 1), rest.size());
                end = find(std::string(rest.substr(0, longer))) ? longer : end;
            }
            columns.push_back(require(std::string(rest.substr(0, end)), purpose));
            rest.remove_prefix(std::min(end + 1, rest.size()));
        }
    }
    return columns;
}

std::string ColumnNames::describe(const std::string& wanted) const {
    if (!table_.has_header) {
        return fmt::format("the file has no header, so give a position from 1 to {}", table_.columns.size());
    }
    std::vector<std::string> names;
    std::ranges::transform(table_.columns, std::back_inserter(names), &TableColumn::name);
    const std::string close = grammar::suggestion(wanted, names);
    return fmt::format("the columns are {}{}{}", list_names(names), close.empty() ? "" : "; ", close);
}

} // namespace dcmc::data
