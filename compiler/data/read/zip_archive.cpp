#include "compiler/data/read/zip_archive.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <utility>
#include <zip.h>

namespace dcmc::data {
namespace {

/// Large enough that the calls cost little, and small enough to stay in the cache.
constexpr std::size_t member_piece_bytes = std::size_t{1} << 18U;

} // namespace

ZipArchive::ZipArchive(std::string_view bytes, std::size_t file_bytes, std::string name)
    : archive_(nullptr, zip_discard), file_bytes_(file_bytes), name_(std::move(name)) {
    zip_error_t error;
    zip_error_init(&error);
    const std::unique_ptr<zip_error_t, void (*)(zip_error_t*)> closer(&error, zip_error_fini);
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, &error);
    archive_.reset(source == nullptr ? nullptr : zip_open_from_source(source, ZIP_RDONLY, &error));
    if (!archive_) {
        zip_source_free(source);
        fail_in(name_, 0,
                fmt::format("this workbook or zip archive is damaged or cut short: {}", zip_error_strerror(&error)),
                "copy it again, or export the table as CSV");
    }
}

std::vector<std::string> ZipArchive::members() const {
    std::vector<std::string> names;
    for (zip_int64_t index = 0; index < zip_get_num_entries(archive_.get(), 0); ++index) {
        if (const char* member = zip_get_name(archive_.get(), index, 0)) {
            names.emplace_back(member);
        }
    }
    return names;
}

bool ZipArchive::has(const std::string& member) const {
    return zip_name_locate(archive_.get(), member.c_str(), ZIP_FL_NOCASE) >= 0;
}

void ZipArchive::fail(const std::string& member, std::string_view cause) const {
    fail_in(name_, 0, fmt::format("cannot unpack '{}': {}", grammar::printable(member), cause));
}

ZipArchive::Entry ZipArchive::entry_of(const std::string& member) const {
    zip_int64_t index = -1;
    for (const zip_flags_t flags : {ZIP_FL_ENC_STRICT, ZIP_FL_ENC_GUESS, ZIP_FL_NOCASE}) {
        index = index < 0 ? zip_name_locate(archive_.get(), member.c_str(), flags) : index;
    }
    zip_stat_t status;
    if (index < 0 || zip_stat_index(archive_.get(), index, 0, &status) != 0) {
        fail(member, "it is not in the archive");
    }
    if (status.encryption_method != ZIP_EM_NONE) {
        fail(member, "it needs a password, so unzip it first");
    }
    require_modest_inflation(status.size, std::min<std::size_t>(status.comp_size, file_bytes_), name_);
    return {static_cast<std::size_t>(index), status.size};
}

void ZipArchive::stream(const std::string& member, const std::function<void(std::string_view)>& take) const {
    const Entry entry = entry_of(member);
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(zip_fopen_index(archive_.get(), entry.index, 0),
                                                                 zip_fclose);
    if (!file) {
        fail(member, zip_strerror(archive_.get()));
    }
    std::vector<char> piece(std::min(member_piece_bytes, entry.size + 1));
    // The read that finds the end also checks the CRC.
    for (std::size_t total = 0;;) {
        const zip_int64_t count = zip_fread(file.get(), piece.data(), piece.size());
        if (count < 0) {
            fail(member, zip_file_strerror(file.get()));
        }
        if (count == 0) {
            return;
        }
        total += count;
        if (total > entry.size) {
            fail(member, "it inflates past the size that the archive states");
        }
        take({piece.data(), static_cast<std::size_t>(count)});
    }
}

std::string ZipArchive::read(const std::string& member) const {
    const std::size_t size = entry_of(member).size;
    require_memory(reading_factor * static_cast<double>(size), name_, "unpacking it", "use fewer rows");
    std::string bytes;
    bytes.reserve(size);
    stream(member, [&](std::string_view piece) { bytes += piece; });
    return bytes;
}

} // namespace dcmc::data
