// What Unicode says of a text, through utf8proc.

#pragma once

#include <string>
#include <string_view>

namespace dcmc::data {

/// The normal form NFC, in which a letter and its accent are one character however they were typed.
std::string composed(std::string_view text);

/// The form in which names are compared: composed, in lower case, and without outer blanks.
std::string folded(std::string_view text);

enum class CharacterKind { Letter, Currency, Blank, Other };

struct Character {
    CharacterKind kind = CharacterKind::Other;
    /// In bytes, and 0 for an empty text.
    std::size_t length = 0;
};

Character first_character(std::string_view text);

/// Removes the letters at the start of the text, and returns them.
std::string_view take_letters(std::string_view& text);

} // namespace dcmc::data
