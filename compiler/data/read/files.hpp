// Reads and writes whole files. A file is written beside its target and then renamed, so that a failure leaves the old
// one as it was.

#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace dcmc::data {

/// The bytes of a file, or of standard input for "-". It stops soon after it has more than `limit`.
std::string read_file(const std::string& path, std::size_t limit = std::string::npos);

/// The name to use for a path in messages.
std::string display_name(const std::string& path);

/// Throws the `Error` that `write_file` would, without touching the file.
void require_writable(const std::string& path);

/// Replaces the file atomically. "-" is standard output.
void write_file(const std::string& path, std::string_view bytes);

/// Whether writing `path` would change the file `other`, which need not exist yet.
bool would_overwrite(const std::string& path, const std::string& other);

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
