#include "compiler/data/read/missing_values.hpp"

#include "compiler/data/read/cells.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace dcmc::data {
namespace {

bool is_usually_missing(std::string_view word, bool among_numbers) {
    constexpr std::array always{"NA", "N/A", "n/a", "NaN", "nan", "NAN", "?", "#N/A", "<NA>", "NULL", "null", "\\N"};
    constexpr std::array numeric{"na", "n.a.", "none", "nil", "missing", "-", "--", ".", "-nan", "#na", "#null!"};
    constexpr std::size_t longest_numeric = std::string_view("missing").size(); // Longer words need no lowercase copy.
    return std::ranges::find(always, word) != always.end() ||
           (among_numbers && word.size() <= longest_numeric &&
            std::ranges::find(numeric, grammar::lowercase(word)) != numeric.end());
}

} // namespace

MissingValues::MissingValues(const Words& chosen, const Words& in_training) : has_usual_words_(!chosen) {
    for (const std::string& word : (chosen ? chosen : in_training).value_or(std::vector<std::string>())) {
        words_.emplace_back(grammar::trimmed(word));
        numbers_.push_back(parse_number(words_.back(), {'.', false}).value_or(std::nan("")));
    }
}

bool MissingValues::has_word(std::string_view word, bool among_numbers) const {
    return word.empty() || std::ranges::find(words_, word) != words_.end() ||
           (has_usual_words_ && is_usually_missing(word, among_numbers));
}

bool MissingValues::has_number(double value) const {
    return std::ranges::find(numbers_, value) != numbers_.end();
}

std::optional<std::string_view> MissingValues::chosen_word_for(std::string_view cell,
                                                               std::optional<double> value) const {
    for (std::size_t k = 0; k < words_.size(); ++k) {
        if (cell == words_[k] || value == numbers_[k]) {
            return words_[k];
        }
    }
    return std::nullopt;
}

} // namespace dcmc::data
