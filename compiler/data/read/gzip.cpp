#include "compiler/data/read/gzip.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"

#include <algorithm>
#include <memory>
#include <new>
#include <vector>
#include <zlib.h>

namespace dcmc::data {
namespace {

/// The limits are checked after each piece of this size.
constexpr std::size_t inflated_piece_bytes = std::size_t{1} << 20U;

/// Where the next member starts, or the size of `packed` if only padding is left.
std::size_t next_gzip_member(std::string_view packed, std::size_t from, std::string_view name) {
    using namespace std::string_view_literals;
    const std::size_t start = std::min(packed.find_first_not_of("\0 \r\n\x1A"sv, from), packed.size());
    if (start < packed.size() && !packed.substr(start).starts_with(gzip_signature)) {
        fail_in(name, 0, "other bytes follow the gzip data, so the file may be damaged",
                "to read it without them, pipe it in with 'zcat FILE | dcmc ... --data -'");
    }
    return start;
}

} // namespace

std::string gunzip(std::string_view packed, std::size_t file_bytes, std::string_view name) {
    z_stream stream{};
    constexpr int gzip_header = 16; // Added to the window size, it asks zlib for the gzip format.
    if (inflateInit2(&stream, MAX_WBITS + gzip_header) != Z_OK) {
        throw std::bad_alloc();
    }
    const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
    std::string text;
    std::vector<char> piece(inflated_piece_bytes);
    std::size_t consumed = 0;
    for (int state = Z_OK; state != Z_STREAM_END || consumed < packed.size();) {
        const auto offered = static_cast<uInt>(std::min(packed.size() - consumed, piece.size()));
        stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data() + consumed));
        stream.avail_in = offered;
        stream.next_out = reinterpret_cast<Bytef*>(piece.data());
        stream.avail_out = static_cast<uInt>(piece.size());
        state = inflate(&stream, Z_NO_FLUSH);
        if (state != Z_OK && state != Z_STREAM_END) {
            fail_in(name, 0, state == Z_BUF_ERROR ? "the gzip data end too soon" : "the gzip data are damaged");
        }
        consumed += offered - stream.avail_in;
        const std::size_t count = piece.size() - stream.avail_out;
        require_modest_inflation(text.size() + count, std::min(consumed, file_bytes), name);
        require_memory(growing_string_factor * static_cast<double>(text.size()), name, "unpacking it",
                       "use fewer rows");
        text.append(piece.data(), count);
        if (state == Z_STREAM_END) {
            consumed = next_gzip_member(packed, consumed, name);
            inflateReset(&stream);
        }
    }
    return text;
}

} // namespace dcmc::data
