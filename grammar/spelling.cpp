#include "grammar/spelling.hpp"

#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <vector>

namespace dcmc::grammar {
namespace {

/// A word may differ from its correction by one edit in three characters, rounded to nearest, up to `max_edits`. With
/// more, unrelated names are suggested.
constexpr std::size_t characters_per_edit = 3;
constexpr std::size_t max_edits = 3;
/// The distance takes quadratic time, so longer words get no suggestion.
constexpr std::size_t longest_corrected_word = 100;

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`. cost[i][j] is that of
/// their first i and j bytes.
std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
    for (std::size_t i = 0; i <= a.size(); ++i) {
        for (std::size_t j = 0; j <= b.size(); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] =
                std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost.back().back();
}

} // namespace

std::optional<std::string> closest_word(std::string_view word, std::span<const std::string> candidates) {
    std::optional<std::string> closest;
    std::size_t limit = std::min((word.size() + 1) / characters_per_edit, max_edits) + 1;
    for (const std::string& candidate : candidates) {
        if (word.size() > longest_corrected_word || candidate.size() > word.size() + limit) {
            continue;
        }
        if (const std::size_t distance = edit_distance(lowercase(word), lowercase(candidate)); distance < limit) {
            closest = candidate;
            limit = distance;
        }
    }
    return closest;
}

std::string suggestion(std::string_view word, std::span<const std::string> candidates) {
    const std::optional<std::string> closest = closest_word(word, candidates);
    return closest ? fmt::format("did you mean '{}'?", printable(*closest)) : "";
}

} // namespace dcmc::grammar
