// Walks the XML in a member of an archive with Expat, without holding it whole. Names lose their namespace prefix,
// because writers of workbooks choose different ones.

#pragma once

#include "compiler/data/read/zip_archive.hpp"

#include <functional>
#include <string>
#include <string_view>

namespace dcmc::data {

struct XmlElement {
    std::string_view name;
    /// Empty for the root.
    std::string_view parent;
    /// Names and values in turn, then null.
    const char** attributes = nullptr;

    /// Empty if there is none.
    [[nodiscard]] std::string_view operator[](std::string_view attribute) const;
};

/// Either may be empty, and either may throw.
struct XmlVisitor {
    std::function<void(const XmlElement&)> open;
    /// The element has no attributes here. The text is what stands before its closing tag.
    std::function<void(const XmlElement&, std::string_view text)> close;
};

void read_xml(const ZipArchive& archive, const std::string& member, const XmlVisitor& visitor);

} // namespace dcmc::data
