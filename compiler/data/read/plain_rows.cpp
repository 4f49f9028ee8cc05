#include "compiler/data/read/plain_rows.hpp"

#include "runtime/support/parallel.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace dcmc::data {
namespace {

/// A piece and its numbers should stay in one core's cache.
constexpr std::size_t largest_piece = std::size_t{1} << 20U;
/// Below this many bytes, waking the threads costs more than they save.
constexpr std::size_t least_parallel_piece = std::size_t{1} << 16U;
/// Added to a piece as it doubles, so that it grows from one line.
constexpr std::size_t piece_increment = 256;
/// Each thread holds a piece, and beyond this many the speed of memory is the limit.
constexpr int most_reading_threads = 16;
/// The digits in one 64-bit word. A run that fills it may go on, and is left to `from_chars`.
constexpr int digits_per_word = 8;
/// The most that `read_number` looks ahead, with a line end.
constexpr Index lookahead = 24;

struct Digits {
    std::uint64_t value;
    int count;
};

/// Up to eight leading digits, without a branch: the bytes of one word are joined in pairs, fours and eights.
inline Digits leading_digits(const char* text) {
    std::uint64_t word = 0;
    std::memcpy(&word, text, sizeof word);
    word ^= 0x3030303030303030U; // '0' to '9' become 0 to 9: the bytes whose high half is 0, with or without 6 added.
    const int count = std::countr_zero((word | (word + 0x0606060606060606U)) & 0xF0F0F0F0F0F0F0F0U) / 8;
    word = word << (32 - 4 * count) << (32 - 4 * count); // Drops the other bytes, in two shifts of under 64 bits.
    word = (word * 10 + (word >> 8U)) & 0x00FF00FF00FF00FFU;
    word = (word * 100 + (word >> 16U)) & 0x0000FFFF0000FFFFU;
    return {(word * 10000 + (word >> 32U)) & 0xFFFFFFFFU, count};
}

/// The end of the finite number at `text`, or null. With at most 14 digits, the digits and the power of ten are both
/// exact, so their quotient is correctly rounded.
const char* read_number(const char* text, const char* end, double& value) {
    static constexpr std::array<double, 9> powers{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8};
    const bool negative = *text == '-';
    const char* next = text + static_cast<int>(negative);
    const Digits whole = leading_digits(next);
    next += whole.count;
    Digits fraction{0, 0};
    if (*next == '.') {
        fraction = leading_digits(next + 1);
        next += 1 + fraction.count;
    }
    if (whole.count == 0 || whole.count == digits_per_word || fraction.count == digits_per_word || *next == 'e' ||
        *next == 'E') {
        const auto [stop, error] = std::from_chars(text, end, value);
        return error == std::errc() && std::isfinite(value) && end - stop >= 2 ? stop : nullptr;
    }
    const double power = powers[fraction.count];
    const double digits = static_cast<double>(static_cast<std::int64_t>(whole.value)) * power +
                          static_cast<double>(static_cast<std::int64_t>(fraction.value));
    value = std::bit_cast<double>(std::bit_cast<std::uint64_t>(digits / power) | static_cast<std::uint64_t>(negative)
                                                                                     << 63U);
    return next;
}

} // namespace

PlainRowReader::PlainRowReader(char delimiter, int threads)
    : delimiter_(delimiter),
      pieces_(std::min(threads > 0 ? threads : runtime::available_threads(), most_reading_threads)) {}

void PlainRowReader::parse(Piece& piece, Index width, const char* end_of_text) const {
    Taken taken;
    const char* next = piece.text.data();
    while (taken.bytes < piece.text.size()) {
        if (std::ssize(piece.numbers) < (taken.rows + 1) * width) {
            piece.numbers.resize(2 * (taken.rows + 1) * width);
        }
        double* row = piece.numbers.data() + taken.rows * width;
        for (Index c = 0; c < width && next != nullptr; ++c) {
            next = end_of_text - next < lookahead ? nullptr : read_number(next, end_of_text, row[c]);
            if (next != nullptr && c + 1 < width) {
                next = *next == delimiter_ ? next + 1 : nullptr;
            }
        }
        if (next == nullptr || *(next += *next == '\r' ? 1 : 0) != '\n') {
            break;
        }
        taken = {taken.rows + 1, static_cast<std::size_t>(++next - piece.text.data())};
    }
    piece.taken = taken;
}

void PlainRowReader::cut_pieces(std::string_view rest, int count) {
    for (Piece& piece : std::span(pieces_).first(count)) {
        const auto* line_end = std::find_if(rest.begin() + std::min(piece_bytes_, rest.size()), rest.end(),
                                            [](char c) { return c == '\n' || c == '\r'; });
        std::size_t length = line_end - rest.begin();
        length = std::min(rest.size(), length + (rest.substr(length).starts_with("\r\n") ? 2 : 1));
        piece.text = rest.substr(0, length);
        rest.remove_prefix(length);
    }
}

PlainRowReader::Taken PlainRowReader::read(std::string_view text, std::span<ColumnBuilder> columns) {
    const Index width = std::ssize(columns);
    const int threads = piece_bytes_ < least_parallel_piece ? 1 : static_cast<int>(pieces_.size());
    cut_pieces(text, threads);
    runtime::parallel_for(threads, threads, [&](Index p, int) { parse(pieces_[p], width, text.data() + text.size()); });

    // A piece after one that stopped short may have begun inside quotes.
    Taken taken;
    Index usable = 0;
    bool is_whole = true;
    for (; usable < threads && is_whole; ++usable) {
        const Piece& piece = pieces_[usable];
        taken = {taken.rows + piece.taken.rows, taken.bytes + piece.taken.bytes};
        is_whole = piece.taken.bytes == piece.text.size();
    }
    piece_bytes_ = is_whole ? std::min(2 * piece_bytes_ + piece_increment, largest_piece) : 0;
    runtime::parallel_for(taken.rows > 0 ? threads : 0, threads, [&](Index part, int) {
        for (const Piece& piece : std::span(pieces_).first(usable)) {
            for (Index c = part * width / threads; c < (part + 1) * width / threads && piece.taken.rows > 0; ++c) {
                columns[c].add_numbers(piece.numbers.data() + c, piece.taken.rows, width);
            }
        }
    });
    return taken;
}

} // namespace dcmc::data
