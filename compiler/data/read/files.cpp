#include "compiler/data/read/files.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <fcntl.h>
#include <filesystem>
#include <fmt/core.h>
#include <fstream>
#include <memory>
#include <optional>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#include <vector>
#include <zlib.h>

namespace dcmc::data {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;
using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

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

[[noreturn]] void fail_with_errno(const std::string& path, std::string_view action) {
    fail_in(display_name(path), 0, fmt::format("cannot {} it: {}", action, std::generic_category().message(errno)));
}

std::string gunzip(std::string& packed, std::string_view name) {
    z_stream stream{};
    inflateInit2(&stream, 15 + 16);
    const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
    std::string text;
    std::vector<char> piece(std::size_t{1} << 20U);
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
        require_memory(3.0 * static_cast<double>(text.size()), name, "unpacking it", "use fewer rows");
        text.append(piece.data(), piece.size() - stream.avail_out);
    }
    return text;
}

/// A device or a pipe is written in place. A link keeps pointing at its file, which is replaced.
std::optional<fs::path> replaceable_target(const std::string& path) {
    std::error_code ignored;
    if (fs::is_directory(path, ignored) || path.empty() || path.ends_with('/')) {
        fail_in(path, 0, "cannot write it: it is not the name of a file");
    }
    if (fs::exists(path, ignored) && access(path.c_str(), W_OK) != 0) {
        fail_with_errno(path, "write");
    }
    if (!fs::exists(path, ignored)) {
        return path;
    }
    const bool replaceable = fs::is_regular_file(path, ignored) && !path.starts_with("/dev/");
    return replaceable ? std::optional(fs::canonical(path)) : std::nullopt;
}

fs::path temporary_beside(const fs::path& target) {
    return target.parent_path() / fmt::format(".dcmc-{}-{}.tmp", getpid(), std::hash<std::string>()(target.string()));
}

} // namespace

double available_memory() {
    static const double bytes = [] {
        double least = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
        for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
            if (rlimit limit{}; getrlimit(resource, &limit) == 0) {
                least = std::min(least, static_cast<double>(limit.rlim_cur));
            }
        }
        if (double group = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> group) {
            least = std::min(least, group);
        }
        return least;
    }();
    return bytes;
}

void require_memory(double bytes, std::string_view file, std::string_view what, std::string_view remedy) {
    if (bytes > available_memory()) {
        fail_in(file, 0,
                fmt::format("{} needs about {:.1f} GB of memory, and the limit here is {:.1f} GB", what, bytes / 1e9,
                            available_memory() / 1e9),
                remedy);
    }
}

std::string display_name(const std::string& path) {
    return path == "-" ? "<stdin>" : path;
}

MappedFile::MappedFile(const std::string& path) {
    struct stat status {};
    if (path == "-" || stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) {
        return;
    }
    const File file(std::fopen(path.c_str(), "rb"), std::fclose);
    if (file && fstat(fileno(file.get()), &status) == 0 && status.st_size > 1'000'000) {
        const auto size = static_cast<std::size_t>(status.st_size);
        require_memory(1.3 * static_cast<double>(size), path, "reading it", "use fewer rows");
        if (void* start = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, fileno(file.get()), 0); start != MAP_FAILED) {
            bytes_ = {static_cast<char*>(start), size};
        }
    }
}

MappedFile::~MappedFile() {
    if (!bytes_.empty()) {
        munmap(bytes_.data(), bytes_.size());
    }
}

std::string read_file(const std::string& path, std::size_t limit) {
    const File file(path == "-" ? fdopen(dup(STDIN_FILENO), "rb") : std::fopen(path.c_str(), "rb"), std::fclose);
    if (!file) {
        fail_with_errno(path, "read");
    }
    std::string bytes;
    if (struct stat status{}; fstat(fileno(file.get()), &status) == 0 && S_ISREG(status.st_mode)) {
        const std::size_t size = std::min<std::size_t>(status.st_size, limit);
        require_memory(1.3 * static_cast<double>(size), path, "reading it", "use fewer rows");
        bytes.reserve(size + 1);
    }
    std::array<char, std::size_t{1} << 16U> piece{};
    while (bytes.size() <= limit) {
        const std::size_t count = std::fread(piece.data(), 1, piece.size(), file.get());
        if (count == 0) {
            break;
        }
        if (bytes.size() + count > bytes.capacity()) {
            require_memory(3.0 * static_cast<double>(bytes.size()), display_name(path), "reading it", "use fewer rows");
        }
        bytes.append(piece.data(), count);
    }
    if (std::ferror(file.get()) != 0) {
        fail_with_errno(path, "read");
    }
    return bytes;
}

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

void require_writable(const std::string& path) {
    if (const std::optional<fs::path> target = path == "-" ? std::nullopt : replaceable_target(path)) {
        const fs::path probe = temporary_beside(*target);
        if (!File(std::fopen(probe.c_str(), "wbx"), std::fclose)) {
            fail_with_errno(path, "write");
        }
        fs::remove(probe);
    }
}

void write_file(const std::string& path, std::string_view bytes) {
    const auto put = [&](std::FILE* file) {
        return file != nullptr && std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size() &&
               std::fflush(file) == 0;
    };
    const std::optional<fs::path> target = path == "-" ? std::nullopt : replaceable_target(path);
    if (!target) {
        if (!(path == "-" ? put(stdout) : put(File(std::fopen(path.c_str(), "ab"), std::fclose).get()))) {
            fail_with_errno(path == "-" ? "<stdout>" : path, "write");
        }
        return;
    }
    const fs::path temporary = temporary_beside(*target);
    const File file(std::fopen(temporary.c_str(), "wbx"), std::fclose);
    if (struct stat old{}; file && stat(target->c_str(), &old) == 0) {
        fchmod(fileno(file.get()), old.st_mode & 0777U);
    }
    if (!put(file.get()) || fsync(fileno(file.get())) != 0 || std::rename(temporary.c_str(), target->c_str()) != 0) {
        const int cause = errno;
        std::error_code ignored;
        fs::remove(temporary, ignored);
        errno = cause;
        fail_with_errno(path, "write");
    }
}

} // namespace dcmc::data
