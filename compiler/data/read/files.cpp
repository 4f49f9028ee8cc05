#include "compiler/data/read/files.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <fcntl.h>
#include <filesystem>
#include <fmt/core.h>
#include <memory>
#include <optional>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace dcmc::data {
namespace {

namespace fs = std::filesystem;
using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

/// Up to this many bytes, copying a file costs too little for mapping it to matter.
constexpr off_t largest_copied_file = 1'000'000;
/// The capacity of a pipe, and small enough for the stack.
constexpr std::size_t read_piece_bytes = std::size_t{1} << 16U;
/// Linux follows no more links in one path, and takes them for a loop.
constexpr int most_links = 40;

[[noreturn]] void fail_with_errno(const std::string& path, std::string_view action) {
    fail_in(display_name(path), 0, fmt::format("cannot {} it: {}", action, std::generic_category().message(errno)));
}

/// Where a chain of links ends, whether or not a file is there. Nothing for a name of an open descriptor, such as
/// /dev/stdout, which leads through /proc.
std::optional<fs::path> end_of_links(const std::string& path) {
    fs::path place = path;
    for (int links = 0; links <= most_links; ++links) {
        std::error_code fault;
        const fs::path folder = fs::canonical(place.has_parent_path() ? place.parent_path() : ".", fault);
        place = fault ? place : folder / place.filename();
        if (!fs::is_symlink(place, fault)) {
            return place;
        }
        if (folder.string().starts_with("/proc/")) {
            return std::nullopt;
        }
        place = folder / fs::read_symlink(place, fault);
    }
    errno = ELOOP;
    fail_with_errno(path, "write");
}

/// A device, a pipe or an open descriptor is written in place. A link keeps pointing at its file, which is replaced or
/// created.
std::optional<fs::path> replaceable_target(const std::string& path) {
    std::error_code ignored;
    if (fs::is_directory(path, ignored) || path.empty() || path.ends_with('/')) {
        fail_in(path, 0, "cannot write it: it is not the name of a file");
    }
    const bool exists = fs::exists(path, ignored);
    if (exists && access(path.c_str(), W_OK) != 0) {
        fail_with_errno(path, "write");
    }
    return exists && !fs::is_regular_file(path, ignored) ? std::nullopt : end_of_links(path);
}

fs::path temporary_beside(const fs::path& target) {
    return target.parent_path() / fmt::format(".dcmc-{}-{}.tmp", getpid(), std::hash<std::string>()(target.string()));
}

} // namespace

std::string display_name(const std::string& path) {
    return path == "-" ? "<stdin>" : path;
}

MappedFile::MappedFile(const std::string& path) {
    struct stat status {};
    if (path == "-" || stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) {
        return;
    }
    const File file(std::fopen(path.c_str(), "rb"), std::fclose);
    if (file && fstat(fileno(file.get()), &status) == 0 && status.st_size > largest_copied_file) {
        const auto size = static_cast<std::size_t>(status.st_size);
        require_memory(reading_factor * static_cast<double>(size), path, "reading it", "use fewer rows");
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
        require_memory(reading_factor * static_cast<double>(size), path, "reading it", "use fewer rows");
        bytes.reserve(size + 1);
    }
    std::array<char, read_piece_bytes> piece{};
    while (bytes.size() <= limit) {
        const std::size_t count = std::fread(piece.data(), 1, piece.size(), file.get());
        if (count == 0) {
            break;
        }
        if (bytes.size() + count > bytes.capacity()) {
            require_memory(growing_string_factor * static_cast<double>(bytes.size()), display_name(path), "reading it",
                           "use fewer rows");
        }
        bytes.append(piece.data(), count);
    }
    if (std::ferror(file.get()) != 0) {
        fail_with_errno(path, "read");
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

bool would_overwrite(const std::string& path, const std::string& other) {
    std::error_code ignored;
    if (path == "-" || other == "-" || other.empty()) {
        return false;
    }
    if (fs::exists(path, ignored)) {
        return fs::is_regular_file(path, ignored) && fs::equivalent(other, path, ignored);
    }
    const std::optional<fs::path> target = end_of_links(path);
    return target && target == end_of_links(other);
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
