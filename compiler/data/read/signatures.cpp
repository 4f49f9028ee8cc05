#include "compiler/data/read/signatures.hpp"

#include "compiler/data/read/errors.hpp"

#include <array>
#include <fmt/core.h>

namespace dcmc::data {
namespace {

using namespace std::string_view_literals;

struct Signature {
    std::string_view start;
    std::string_view format;
    std::string_view remedy;
};

constexpr std::size_t tar_signature_place = 257;
constexpr std::string_view export_csv = "export the table as CSV";
constexpr auto signatures = std::to_array<Signature>({
    {"\xD0\xCF\x11\xE0", "an Excel 97 workbook or one with a password", "save the sheet as plain .xlsx or CSV"},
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

} // namespace

void refuse_other_formats(std::string_view bytes, std::string_view name) {
    if (bytes.substr(std::min(bytes.size(), tar_signature_place)).starts_with("ustar") &&
        bytes[tar_signature_place - 1] == '\0') {
        fail_in(name, 0, "this is a tar archive, not a table in text",
                "pipe it in with 'tar -xOf FILE | dcmc ... --data -'");
    }
    for (const auto& [start, format, remedy] : signatures) {
        if (bytes.starts_with(start)) {
            fail_in(name, 0, fmt::format("this is {}, not a table in text", format), remedy);
        }
    }
}

} // namespace dcmc::data
