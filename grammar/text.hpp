// UTF-8 text: checking it, counting its characters, and quoting it safely in a message.

#pragma once

#include <string>
#include <string_view>

namespace dcmc::grammar {

/// The characters of a user's name or cell that a message quotes, which leaves room for the message on one line.
inline constexpr std::size_t quoted_width = 60;

inline unsigned byte_at(std::string_view text, std::size_t index) {
    return static_cast<unsigned char>(text[index]);
}

/// The length of the valid UTF-8 character at the start of `text`, or 0.
std::size_t character_length(std::string_view text);
bool is_utf8(std::string_view text);
std::size_t count_characters(std::string_view text);
std::string_view last_characters(std::string_view text, std::size_t count);

/// Text that is safe on a terminal: control characters become spaces, and "..." stands for whatever
/// lies beyond `width` characters.
std::string printable(std::string_view text, std::size_t width = quoted_width);

std::string_view trimmed(std::string_view text);

/// Changes the letters of ASCII and Latin-1 only.
std::string lowercase(std::string_view text);

} // namespace dcmc::grammar
