#include "grammar/text.hpp"

#include "grammar/source.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <fmt/core.h>
#include <vector>

namespace dcmc::grammar {
namespace {

unsigned byte_at(std::string_view text, std::size_t index) {
    return static_cast<unsigned char>(text[index]);
}

bool continues_character(char c) {
    return (static_cast<unsigned char>(c) & 0xC0U) == 0x80;
}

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

std::string from_utf16(std::string_view bytes, bool little, std::string_view name) {
    const auto unit = [&](std::size_t i) {
        return byte_at(bytes, i + (little ? 0 : 1)) | byte_at(bytes, i + (little ? 1 : 0)) << 8U;
    };
    std::string text;
    text.reserve(bytes.size() / 2);
    for (std::size_t i = 0; i < bytes.size(); i += 2) {
        unsigned code = i + 1 < bytes.size() ? unit(i) : 0xDC00;
        if (code >> 10U == 0x36 && i + 3 < bytes.size() && unit(i + 2) >> 10U == 0x37) {
            code = 0x10000 + ((code & 0x3FFU) << 10U) + (unit(i += 2) & 0x3FFU);
        } else if (code >> 11U == 0x1B) {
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

/// Nothing if the bytes are not UTF-16.
std::optional<TextEncoding> guess_utf16(std::string_view bytes) {
    std::array<std::size_t, 2> zeros{};
    const std::size_t sample = std::min<std::size_t>(bytes.size(), 512);
    for (std::size_t i = 0; i < sample; ++i) {
        zeros[i % 2] += bytes[i] == 0 ? 1 : 0;
    }
    if (bytes.starts_with("\xFF\xFE") || (zeros[1] > sample / 4 && zeros[0] <= sample / 32)) {
        return TextEncoding::Utf16Little;
    }
    if (bytes.starts_with("\xFE\xFF") || (zeros[0] > sample / 4 && zeros[1] <= sample / 32)) {
        return TextEncoding::Utf16Big;
    }
    return std::nullopt;
}

/// Insertions, deletions, replacements and swaps of neighbours.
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

std::size_t character_length(std::string_view text) {
    const unsigned first = byte_at(text, 0);
    if (first < 0x80) {
        return 1;
    }
    std::size_t length = first < 0xE0 ? 2 : 3;
    length += first < 0xF0 ? 0 : 1;
    if (first < 0xC2 || first > 0xF4 || text.size() < length ||
        !std::ranges::all_of(text.substr(1, length - 1), continues_character)) {
        return 0;
    }
    const unsigned second = byte_at(text, 1);
    const bool overlong = (first == 0xE0 && second < 0xA0) || (first == 0xF0 && second < 0x90);
    const bool unassigned = (first == 0xED && second >= 0xA0) || (first == 0xF4 && second >= 0x90);
    return overlong || unassigned ? 0 : length;
}

bool is_utf8(std::string_view text) {
    while (!text.empty()) {
        std::array<std::uint64_t, 4> words{0x80};
        if (text.size() >= sizeof words) {
            std::memcpy(words.data(), text.data(), sizeof words);
        }
        const bool is_ascii = ((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080U) == 0;
        const std::size_t length = is_ascii ? sizeof words : character_length(text);
        if (length == 0) {
            return false;
        }
        text.remove_prefix(length);
    }
    return true;
}

std::size_t count_characters(std::string_view text) {
    return text.size() - std::ranges::count_if(text, continues_character);
}

std::string_view last_characters(std::string_view text, std::size_t count) {
    std::size_t begin = text.size();
    while (begin > 0 && count > 0) {
        count -= continues_character(text[--begin]) ? 0 : 1;
    }
    return text.substr(begin);
}

std::string printable(std::string_view text, std::size_t width) {
    std::string shown;
    for (; !text.empty() && width > 0; --width) {
        const std::size_t length = character_length(text);
        const unsigned first = byte_at(text, 0);
        const bool control = first < 0x20 || first == 0x7F || (length == 2 && first == 0xC2 && byte_at(text, 1) < 0xA0);
        shown += length == 0 || control ? " " : text.substr(0, length);
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return text.empty() ? shown : shown + "...";
}

std::string_view trimmed(std::string_view text) {
    const auto is_blank = [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; };
    while (!text.empty() && is_blank(text.front())) {
        text.remove_prefix(1);
    }
    while (!text.empty() && is_blank(text.back())) {
        text.remove_suffix(1);
    }
    return text;
}

std::string lowercase(std::string_view text) {
    std::string lower(text);
    for (std::size_t i = 0; i < lower.size(); ++i) {
        const unsigned code = byte_at(text, i);
        const bool accented = i > 0 && byte_at(text, i - 1) == 0xC3 && code >= 0x80 && code <= 0x9E && code != 0x97;
        lower[i] = static_cast<char>((code >= 'A' && code <= 'Z') || accented ? code + 0x20 : code);
    }
    return lower;
}

std::optional<std::string> closest_word(std::string_view word, std::span<const std::string> candidates) {
    std::optional<std::string> closest;
    std::size_t limit = std::min<std::size_t>((word.size() + 1) / 3, 3) + 1;
    for (const std::string& candidate : candidates) {
        if (word.size() > 100 || candidate.size() > word.size() + limit) {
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
