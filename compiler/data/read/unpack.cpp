#include "compiler/data/read/unpack.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"

#include <algorithm>
#include <array>
#include <fmt/core.h>
#include <memory>
#include <vector>
#include <zlib.h>

namespace dcmc::data {
namespace {

using namespace std::string_view_literals;

/// The first bytes of a format that is often given in place of a table.
struct Signature {
    std::string_view start;
    std::string_view format;
    std::string_view remedy;
};

constexpr std::string_view export_csv = "export the table as CSV";
constexpr auto signatures = std::to_array<Signature>({
    {"PK\x03\x04", "a spreadsheet workbook or a zip archive", "save the sheet as CSV, or unzip the archive"},
    {"\xD0\xCF\x11\xE0", "an Excel 97 workbook", "save the sheet as CSV"},
    {"PAR1\x15", "a Parquet file", export_csv},
    {"ARROW1\0"sv, "an Arrow or Feather file", export_csv},
    {"\x89HDF", "an HDF5 file", export_csv},
    {"\x93NUMPY", "a NumPy array file", "write it as text with numpy.savetxt"},
    {"SQLite format 3", "an SQLite database", export_csv},
    {"MATLAB 5.0", "a MATLAB file", export_csv},
    {"<stata_dta>", "a Stata file", export_csv},
    {"$FL2@", "an SPSS file", export_csv},
    {"RDX3\n", "an R data file", "write it with write.csv"},
    {"RDX2\n", "an R data file", "write it with write.csv"},
    {"X\n\0\0\0"sv, "an R data file", "write it with write.csv"},
    {"%PDF-", "a PDF document", export_csv},
    {"\x89PNG", "a picture", export_csv},
    {"BZh91AY", "compressed with bzip2", "pipe it in with 'bzcat FILE | dcmc ... --data -'"},
    {"\xFD\x37zXZ", "compressed with xz", "pipe it in with 'xzcat FILE | dcmc ... --data -'"},
    {"\x28\xB5\x2F\xFD", "compressed with zstd", "pipe it in with 'zstdcat FILE | dcmc ... --data -'"},
    {"<!DOCTYPE", "a web page", "download the raw file, not the page that shows it"},
    {"<?xml", "an XML document", export_csv},
    {"[{\"", "JSON", export_csv},
    {"{\"", "JSON", export_csv},
});

std::string gunzip(std::string& packed, std::string_view name) {
    z_stream stream{};
    constexpr int gzip_header = 16; // Added to the window size, it asks zlib for the gzip format.
    inflateInit2(&stream, MAX_WBITS + gzip_header);
    const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
    std::string text;
    constexpr std::size_t piece_bytes = std::size_t{1} << 20U; // Memory is checked after each piece.
    std::vector<char> piece(piece_bytes);
    std::size_t consumed = 0;
    for (int state = Z_OK; state != Z_STREAM_END || consumed < packed.size();) {
        if (state == Z_STREAM_END) { // Several members may follow each other.
            inflateReset(&stream);
        }
        const auto offered = static_cast<uInt>(std::min(packed.size() - consumed, piece.size()));
        stream.next_in = reinterpret_cast<Bytef*>(packed.data() + consumed);
        stream.avail_in = offered;
        stream.next_out = reinterpret_cast<Bytef*>(piece.data());
        stream.avail_out = static_cast<uInt>(piece.size());
        state = inflate(&stream, Z_NO_FLUSH);
        if (state != Z_OK && state != Z_STREAM_END) {
            fail_in(name, 0, state == Z_BUF_ERROR ? "the gzip data end too soon" : "the gzip data are damaged");
        }
        consumed += offered - stream.avail_in;
        require_memory(growing_string_factor * static_cast<double>(text.size()), name, "unpacking it",
                       "use fewer rows");
        text.append(piece.data(), piece.size() - stream.avail_out);
    }
    return text;
}

} // namespace

std::string unpack(std::string bytes, std::string_view name) {
    if (bytes.starts_with("\x1F\x8B")) {
        bytes = gunzip(bytes, name);
    }
    for (const auto& [start, format, remedy] : signatures) {
        if (bytes.starts_with(start)) {
            fail_in(name, 0, fmt::format("this is {}, not a table in text", format), remedy);
        }
    }
    return bytes;
}

} // namespace dcmc::data
