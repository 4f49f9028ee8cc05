#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

namespace dcmc::grammar {
namespace {

/// Every byte of a character but the first is 10xxxxxx.
bool continues_character(char c) {
    return (static_cast<unsigned char>(c) & 0xC0U) == 0x80;
}

} // namespace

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
    // Each code has one form, the shortest. The surrogates and the codes above U+10FFFF have none.
    const bool overlong = (first == 0xE0 && second < 0xA0) || (first == 0xF0 && second < 0x90);
    const bool unassigned = (first == 0xED && second >= 0xA0) || (first == 0xF4 && second >= 0x90);
    return overlong || unassigned ? 0 : length;
}

bool is_utf8(std::string_view text) {
    while (!text.empty()) {
        // Passes over 32 bytes at once if none has its high bit set. A shorter tail keeps the 0x80, and so goes singly.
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
        // U+00C0 to U+00DE, but for the sign of multiplication. As in ASCII, the small letter is 0x20 further on.
        const bool accented = i > 0 && byte_at(text, i - 1) == 0xC3 && code >= 0x80 && code <= 0x9E && code != 0x97;
        lower[i] = static_cast<char>((code >= 'A' && code <= 'Z') || accented ? code + 0x20 : code);
    }
    return lower;
}

} // namespace dcmc::grammar
