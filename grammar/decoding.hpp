// Turns the bytes of a file into UTF-8, from UTF-8, UTF-16 or Windows-1252. Models and tables share it.

#pragma once

#include <optional>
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

} // namespace dcmc::grammar
