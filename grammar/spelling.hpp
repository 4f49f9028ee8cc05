// Finds the known word that an unknown one probably misspells, by edit distance without regard to case.

#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace dcmc::grammar {

/// The candidate that `word` is most likely a misspelling of, if any is close.
std::optional<std::string> closest_word(std::string_view word, std::span<const std::string> candidates);

/// "did you mean '...'?", or nothing.
std::string suggestion(std::string_view word, std::span<const std::string> candidates);

} // namespace dcmc::grammar
