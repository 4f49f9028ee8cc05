#include "compiler/data/read/unicode.hpp"

#include "grammar/text.hpp"

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <utf8proc.h>

namespace dcmc::data {
namespace {

const utf8proc_uint8_t* bytes_of(std::string_view text) {
    return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

} // namespace

std::string composed(std::string_view text) {
    if (std::ranges::all_of(text, [](char c) { return static_cast<unsigned char>(c) < 0x80; })) {
        return std::string(text);
    }
    utf8proc_uint8_t* result = nullptr;
    const utf8proc_ssize_t length = utf8proc_map(bytes_of(text), std::ssize(text), &result,
                                                 static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE));
    const std::unique_ptr<void, void (*)(void*)> owner(result, std::free);
    // Text from a program need not be UTF-8, and then stays as it is.
    return length < 0 ? std::string(text) : std::string(reinterpret_cast<const char*>(result), length);
}

std::string folded(std::string_view text) {
    return grammar::lowercase(composed(grammar::trimmed(text)));
}

Character first_character(std::string_view text) {
    utf8proc_int32_t code = 0;
    const utf8proc_ssize_t length = text.empty() ? 0 : utf8proc_iterate(bytes_of(text), std::ssize(text), &code);
    if (length <= 0) {
        return {CharacterKind::Other, text.empty() ? 0U : 1U};
    }
    const utf8proc_category_t category = utf8proc_category(code);
    CharacterKind kind = CharacterKind::Other;
    if (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_ME) { // The letters, and their marks.
        kind = CharacterKind::Letter;
    } else if (category == UTF8PROC_CATEGORY_SC) {
        kind = CharacterKind::Currency;
    } else if (category == UTF8PROC_CATEGORY_ZS) {
        kind = CharacterKind::Blank;
    }
    return {kind, static_cast<std::size_t>(length)};
}

std::string_view take_letters(std::string_view& text) {
    const std::string_view start = text;
    for (Character c = first_character(text); c.kind == CharacterKind::Letter; c = first_character(text)) {
        text.remove_prefix(c.length);
    }
    return start.substr(0, start.size() - text.size());
}

} // namespace dcmc::data
