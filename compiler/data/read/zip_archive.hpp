// A zip archive in memory, read through libzip. Nothing is written to disk, so a member's name is only a name.

#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct zip;

namespace dcmc::data {

class ZipArchive {
public:
    /// It refers to `bytes`. `file_bytes` is the size of the file that they came from, and `name` is for errors.
    ZipArchive(std::string_view bytes, std::size_t file_bytes, std::string name);

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] std::size_t file_bytes() const { return file_bytes_; }

    [[nodiscard]] std::vector<std::string> members() const;
    /// Without regard to case, as a workbook names its parts.
    [[nodiscard]] bool has(const std::string& member) const;

    /// Hands a member over in pieces. One that declares too large a size is refused before any is inflated.
    void stream(const std::string& member, const std::function<void(std::string_view)>& take) const;
    [[nodiscard]] std::string read(const std::string& member) const;

private:
    struct Entry {
        std::size_t index;
        std::size_t size;
    };

    [[nodiscard]] Entry entry_of(const std::string& member) const;
    [[noreturn]] void fail(const std::string& member, std::string_view cause) const;

    std::unique_ptr<zip, void (*)(zip*)> archive_;
    std::size_t file_bytes_;
    std::string name_;
};

} // namespace dcmc::data
