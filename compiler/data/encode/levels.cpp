#include "compiler/data/encode/levels.hpp"

#include "compiler/data/encode/distinct_cells.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/unicode.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fmt/core.h>
#include <map>
#include <optional>
#include <set>
#include <unordered_map>
#include <utility>

namespace dcmc::data {
namespace {

/// Keeps one spelling of each truth value. If there is nothing else, false comes first, so that true is 1.
void merge_truth_values(std::vector<std::string>& levels) {
    std::set<std::string> seen;
    std::erase_if(levels, [&](const std::string& level) {
        return is_truth_value(level) && !seen.insert(grammar::lowercase(level)).second;
    });
    if (levels.size() == 2 && seen.size() == 2 && grammar::lowercase(levels[0]) == "true") {
        std::swap(levels[0], levels[1]);
    }
}

/// Finds a cell that has the text of no level by what its text means.
class SynonymFinder {
public:
    explicit SynonymFinder(const ColumnEncoding& use) : is_spelled_(use.is_spelled) {
        for (Index level = 0; level < std::ssize(use.levels); ++level) {
            const std::string& text = use.levels[level];
            add(by_meaning_, meaning_of(text), level);
            if (const std::optional<double> number = parse_number(text, {'.', false})) {
                is_spelled_ ? add(by_number_, *number, level) : void(by_number_.emplace(*number, level));
            }
        }
        if (use.levels.size() == 2) { // R also writes T and F, and NumPy 1 and 0.
            add_synonyms({"f", "F", "0"}, {"t", "T", "1"});
        }
    }

    /// Negative if the cell has no level, or could have several.
    [[nodiscard]] Index find(const TableColumn& column, Index row) const {
        const std::string text = text_of(column, row);
        if (const auto found = by_meaning_.find(meaning_of(text)); found != by_meaning_.end()) {
            return found->second;
        }
        // Other programs turn the code 007 into 7 or 7.0. But 1.10 is not the code 1.1, unless its spelling is lost.
        const double number = column.number(row);
        const bool has_spelling = !column.codes.empty() && column.codes[row] >= 0;
        const bool is_short_whole = number == std::floor(number) && std::abs(number) < first_inexact_whole;
        const bool may_match = !std::isnan(number) && (!is_spelled_ || !has_spelling || is_short_whole);
        const auto found = may_match ? by_number_.find(number) : by_number_.end();
        return found == by_number_.end() ? -1 : found->second;
    }

private:
    static std::string meaning_of(const std::string& text) {
        const std::string lower = grammar::lowercase(text);
        return is_listed(lower, " true false yes no ") ? lower : composed(text);
    }

    template <typename Key> static void add(std::map<Key, Index>& levels, const Key& key, Index level) {
        if (const auto [entry, is_new] = levels.emplace(key, level); !is_new) {
            entry->second = -1;
        }
    }

    void add_synonyms(const std::vector<std::string>& for_false, const std::vector<std::string>& for_true) {
        const auto has_both = [&](const std::string& no, const std::string& yes) {
            return by_meaning_.contains(no) && by_meaning_.contains(yes);
        };
        const bool has_words = has_both("false", "true");
        for (std::size_t k = 0; k < for_false.size(); ++k) {
            if (has_words) {
                by_meaning_[for_false[k]] = by_meaning_.at("false");
                by_meaning_[for_true[k]] = by_meaning_.at("true");
            } else if (has_both(for_false[k], for_true[k])) {
                by_meaning_["false"] = by_meaning_.at(for_false[k]);
                by_meaning_["true"] = by_meaning_.at(for_true[k]);
            }
        }
    }

    bool is_spelled_;
    std::map<std::string, Index> by_meaning_;
    std::map<double, Index> by_number_;
};

/// Finds a cell among the levels by its exact text, and failing that by what the text means. It refers to `use`.
class LevelFinder {
public:
    explicit LevelFinder(const ColumnEncoding& use) : use_(use), by_text_(use.levels.size()) {
        for (Index level = 0; level < std::ssize(use.levels); ++level) {
            by_text_.emplace(use.levels[level], level);
        }
    }

    /// Negative if the cell has no level, or could have several.
    Index find(const TableColumn& column, Index row) {
        if (const auto found = by_text_.find(text_of(column, row)); found != by_text_.end()) {
            return found->second;
        }
        if (!synonyms_) {
            synonyms_.emplace(use_);
        }
        return synonyms_->find(column, row);
    }

private:
    const ColumnEncoding& use_;
    std::unordered_map<std::string_view, Index> by_text_;
    std::optional<SynonymFinder> synonyms_;
};

} // namespace

bool is_truth_value(std::string_view word) {
    return word.size() <= std::string_view("false").size() && is_listed(grammar::lowercase(word), " true false ");
}

std::vector<std::string> levels_of(const TableColumn& column, const Rows& rows, bool is_spelled) {
    const bool numeric = !column.unit && has_only_numbers(column, rows);
    DistinctCells cells(column, !numeric || is_spelled);
    std::vector<std::pair<double, std::string>> sorted;
    for (const Index row : rows) {
        if (std::int32_t& slot = cells.slot_of(row); slot == DistinctCells::unseen) {
            slot = 0;
            sorted.emplace_back(numeric ? column.number(row) : 0, composed(text_of(column, row)));
        }
    }
    std::ranges::sort(sorted);
    std::vector<std::string> levels;
    for (auto& [number, text] : sorted) {
        if (levels.empty() || levels.back() != text) {
            levels.push_back(std::move(text));
        }
    }
    merge_truth_values(levels);
    return levels;
}

std::vector<std::string> distinct_in_order(std::vector<std::string> levels) {
    const auto number_of = [](const std::string& level) { return parse_number(level, {'.', false}); };
    std::ranges::sort(levels);
    levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
    if (std::ranges::all_of(levels, [&](const std::string& level) { return number_of(level).has_value(); })) {
        std::ranges::stable_sort(levels, {}, [&](const std::string& level) { return number_of(level).value_or(0); });
    }
    return levels;
}

std::vector<std::int32_t> levels_in(const ColumnEncoding& use, const Table& table, const Rows& rows, bool allows_new) {
    std::vector<std::int32_t> levels(rows.size());
    if (use.position < 0) {
        return levels;
    }
    const TableColumn& column = table.columns[use.position];
    LevelFinder finder(use);
    DistinctCells cells(column, true);
    for (Index r = 0; r < std::ssize(rows); ++r) {
        std::int32_t& level = cells.slot_of(rows[r]);
        if (level == DistinctCells::unseen) {
            const Index found = finder.find(column, rows[r]);
            if (found < 0 && !allows_new) {
                fail_at(table, rows[r], use.position,
                        fmt::format("the level '{}' was not seen in training",
                                    grammar::printable(text_of(column, rows[r]))),
                        fmt::format("the levels are {}", list_names(use.levels)));
            }
            level = static_cast<std::int32_t>(std::max<Index>(found, 0));
        }
        levels[r] = level;
    }
    return levels;
}

} // namespace dcmc::data
