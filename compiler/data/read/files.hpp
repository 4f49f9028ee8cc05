#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace dcmc::data {

/// The memory that this process may use: the least of the machine's, its control group's and its own limit.
double available_memory();

/// Throws an `Error` if `what` needs more bytes than that.
void require_memory(double bytes, std::string_view file, std::string_view what, std::string_view remedy);

/// The bytes of a file, or of standard input for "-". With a `limit`, it reads at most one byte more.
std::string read_file(const std::string& path, std::size_t limit = std::string::npos);

/// The name to use for a path in messages.
std::string display_name(const std::string& path);

/// Undoes gzip. Throws an `Error` that names the format of any other file that is not text.
std::string unpack(std::string bytes, std::string_view name);

/// Throws the `Error` that `write_file` would, without touching the file.
void require_writable(const std::string& path);

/// Replaces the file atomically. "-" is standard output.
void write_file(const std::string& path, std::string_view bytes);

/// A large file's pages, which saves copying them. It is empty for a small file, a pipe or any fault.
class MappedFile {
public:
    explicit MappedFile(const std::string& path);
    MappedFile(const MappedFile&) = delete;
    MappedFile& operator=(const MappedFile&) = delete;
    ~MappedFile();

    /// They are read-only.
    [[nodiscard]] std::span<char> bytes() const { return bytes_; }

private:
    std::span<char> bytes_;
};

} // namespace dcmc::data
