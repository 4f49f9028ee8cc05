#include "grammar/decoding.hpp"

#include "grammar/error.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <fmt/core.h>
#include <utility>

namespace dcmc::grammar {
namespace {

/// In UTF-8: a first byte with one high bit set for each byte of the character, then six bits in each trailing byte.
void append_character(std::string& text, unsigned code) {
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    unsigned trailing = code < 0x800 ? 1 : 2;
    trailing += code < 0x10000 ? 0 : 1;
    text += static_cast<char>((0xFF80U >> trailing) | (code >> (6 * trailing)));
    while (trailing-- > 0) {
        text += static_cast<char>(0x80U | ((code >> (6 * trailing)) & 0x3FU));
    }
}

/// The surrogates of UTF-16. A high one and a low one carry ten bits each of a character above 0xFFFF.
bool is_high_surrogate(unsigned unit) {
    return unit >= 0xD800 && unit < 0xDC00;
}

bool is_low_surrogate(unsigned unit) {
    return unit >= 0xDC00 && unit < 0xE000;
}

std::string from_utf16(std::string_view bytes, bool little, std::string_view name) {
    const auto unit = [&](std::size_t i) {
        return byte_at(bytes, i + (little ? 0 : 1)) | byte_at(bytes, i + (little ? 1 : 0)) << 8U;
    };
    std::string text;
    text.reserve(bytes.size() / 2);
    for (std::size_t i = 0; i < bytes.size(); i += 2) {
        unsigned code = i + 1 < bytes.size() ? unit(i) : 0xDC00; // Half a unit is refused as a lone surrogate is.
        if (is_high_surrogate(code) && i + 3 < bytes.size() && is_low_surrogate(unit(i + 2))) {
            code = 0x10000 + ((code & 0x3FFU) << 10U) + (unit(i += 2) & 0x3FFU);
        } else if (is_high_surrogate(code) || is_low_surrogate(code)) {
            throw Error(fmt::format("{}: error: the UTF-16 text is damaged at byte {}", name, i + 1));
        }
        append_character(text, code);
    }
    return text;
}

std::string from_windows_1252(std::string_view bytes) {
    // Where it differs from Latin-1: the bytes 0x80 to 0x9F.
    static constexpr std::array<std::uint16_t, 32> upper{
        0x20AC, 0x81,   0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x8D,   0x017D, 0x8F,   0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x9D,   0x017E, 0x0178};
    std::string text;
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        const unsigned code = byte_at(bytes, i);
        append_character(text, code >= 0x80 && code < 0xA0 ? upper[code - 0x80] : code);
    }
    return text;
}

/// Text in a code page seldom forms a UTF-8 character by chance, so text that mostly does is damaged UTF-8.
bool is_mostly_utf8(std::string_view bytes) {
    std::ptrdiff_t balance = 0;
    while (!bytes.empty()) {
        const std::size_t length = character_length(bytes);
        balance += length == 0 ? -1 : static_cast<std::ptrdiff_t>(length > 1);
        bytes.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return balance >= 0;
}

[[noreturn]] void refuse_as_utf8(std::string_view bytes, std::string_view name) {
    std::size_t place = 0;
    while (character_length(bytes.substr(place)) > 0) {
        place += character_length(bytes.substr(place));
    }
    throw Error(fmt::format("{}:{}: error: the file is read as UTF-8, but the byte 0x{:02X} on this line is not\n"
                            "  = mend the line; a table can also be read with another --encoding",
                            name, 1 + std::ranges::count(bytes.substr(0, place), '\n'), byte_at(bytes, place)));
}

/// Nothing if the bytes are not UTF-16. In UTF-16 the high byte of an ASCII character is 0, and its low byte is not.
std::optional<TextEncoding> guess_utf16(std::string_view bytes) {
    constexpr std::size_t bytes_inspected = 512; // A few lines.
    const std::size_t sample = std::min(bytes.size(), bytes_inspected);
    std::array<std::size_t, 2> zeros{};
    for (std::size_t i = 0; i < sample; ++i) {
        zeros[i % 2] += bytes[i] == 0 ? 1 : 0;
    }
    // Over half of the characters must be ASCII. One in 16 may end in a zero byte, as U+0100 does; binary data have
    // more.
    const std::size_t characters = sample / 2;
    const auto has_high_byte_at = [&](std::size_t high) {
        return zeros[high] > characters / 2 && zeros[1 - high] <= characters / 16;
    };
    if (bytes.starts_with("\xFF\xFE") || has_high_byte_at(1)) {
        return TextEncoding::Utf16Little;
    }
    if (bytes.starts_with("\xFE\xFF") || has_high_byte_at(0)) {
        return TextEncoding::Utf16Big;
    }
    return std::nullopt;
}

} // namespace

DecodedText decode(std::string bytes, std::optional<TextEncoding> encoding, std::string_view name) {
    constexpr std::string_view mark = "\xEF\xBB\xBF";
    encoding = encoding ? encoding : guess_utf16(bytes);
    DecodedText decoded{{}, encoding.value_or(TextEncoding::Utf8)};
    if (decoded.encoding == TextEncoding::Utf8 && !is_utf8(bytes)) {
        if (encoding || is_mostly_utf8(bytes)) {
            refuse_as_utf8(bytes, name);
        }
        decoded.encoding = TextEncoding::Windows1252;
    }
    if (decoded.encoding == TextEncoding::Utf8) {
        decoded.text = std::move(bytes);
    } else if (decoded.encoding == TextEncoding::Windows1252) {
        decoded.text = from_windows_1252(std::string_view(bytes).substr(bytes.starts_with(mark) ? mark.size() : 0));
    } else {
        decoded.text = from_utf16(bytes, decoded.encoding == TextEncoding::Utf16Little, name);
    }
    if (decoded.text.starts_with(mark)) {
        decoded.text.erase(0, mark.size());
    }
    return decoded;
}

} // namespace dcmc::grammar
