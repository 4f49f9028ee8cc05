#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace dcmc::grammar {

enum class TextEncoding { Utf8, Utf16Little, Utf16Big, Windows1252 };

struct DecodedText {
    /// UTF-8, without a byte-order mark.
    std::string text;
    TextEncoding encoding = TextEncoding::Utf8;
};

/// Without a given encoding: the byte-order mark decides, then a pattern of zero bytes, then whether
/// the bytes are mostly valid UTF-8. `name` is for errors.
DecodedText decode(std::string bytes, std::optional<TextEncoding> encoding, std::string_view name);

/// The length of the valid UTF-8 character at the start of `text`, or 0.
std::size_t character_length(std::string_view text);
bool is_utf8(std::string_view text);
std::size_t count_characters(std::string_view text);
std::string_view last_characters(std::string_view text, std::size_t count);

/// Text that is safe on a terminal: control characters become spaces, and "..." stands for whatever
/// lies beyond `width` characters.
std::string printable(std::string_view text, std::size_t width = 60);

std::string_view trimmed(std::string_view text);
std::string lowercase(std::string_view text);

/// The candidate that `word` is most likely a misspelling of, if any is close.
std::optional<std::string> closest_word(std::string_view word, std::span<const std::string> candidates);

/// "did you mean '...'?", or nothing.
std::string suggestion(std::string_view word, std::span<const std::string> candidates);

} // namespace dcmc::grammar
