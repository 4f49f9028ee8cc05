#include "compiler/data/read/xml_reader.hpp"

#include "compiler/data/read/errors.hpp"
#include "grammar/text.hpp"

#include <exception>
#include <expat.h>
#include <fmt/core.h>
#include <memory>
#include <new>
#include <vector>

namespace dcmc::data {
namespace {

/// Workbooks nest about ten deep, and each open element takes memory.
constexpr std::size_t deepest_xml = 64;
/// A tag and its text are held whole. A cell has at most 32,767 characters, each of up to seven bytes when escaped.
constexpr std::size_t longest_xml_item = std::size_t{1} << 22U;

std::string_view local_name(std::string_view name) {
    return name.substr(name.find(':') + 1);
}

class XmlWalk {
public:
    XmlWalk(const ZipArchive& archive, const std::string& member, const XmlVisitor& visitor)
        : archive_(archive), member_(member), visitor_(visitor), parser_(XML_ParserCreate(nullptr), XML_ParserFree) {
        if (!parser_) {
            throw std::bad_alloc();
        }
        XML_SetUserData(parser_.get(), this);
        XML_SetElementHandler(
            parser_.get(),
            [](void* self, const char* name, const char** attributes) {
                guarded(self, [&](XmlWalk& walk) { walk.open(name, attributes); });
            },
            [](void* self, const char*) { guarded(self, [](XmlWalk& walk) { walk.close(); }); });
        XML_SetCharacterDataHandler(parser_.get(), [](void* self, const char* text, int length) {
            guarded(self, [&](XmlWalk& walk) { walk.text_.append(text, length); });
        });
        // No workbook has one, and its entities could expand to any size.
        XML_SetStartDoctypeDeclHandler(parser_.get(), [](void* self, const char*, const char*, const char*, int) {
            guarded(self, [](XmlWalk& walk) { walk.fail("it has a document type declaration"); });
        });
    }

    void feed(std::string_view piece, bool is_last) {
        bytes_since_tag_ += piece.size();
        const XML_Status status =
            XML_Parse(parser_.get(), piece.data(), static_cast<int>(piece.size()), static_cast<int>(is_last));
        if (thrown_) {
            std::rethrow_exception(thrown_);
        }
        if (status != XML_STATUS_OK) {
            fail(XML_ErrorString(XML_GetErrorCode(parser_.get())));
        }
        if (bytes_since_tag_ > longest_xml_item) {
            fail(fmt::format("a tag or a text is longer than {} MiB, the limit", longest_xml_item >> 20U));
        }
    }

private:
    /// An exception must not pass through Expat's C frames.
    template <typename Step> static void guarded(void* self, Step step) {
        XmlWalk& walk = *static_cast<XmlWalk*>(self);
        try {
            if (!walk.thrown_) {
                step(walk);
            }
        } catch (...) {
            walk.thrown_ = std::current_exception();
            XML_StopParser(walk.parser_.get(), XML_FALSE);
        }
    }

    [[noreturn]] void fail(std::string_view cause) const {
        fail_in(archive_.name(), 0,
                fmt::format("the workbook is damaged in '{}': {}", grammar::printable(member_), cause));
    }

    [[nodiscard]] XmlElement innermost(const char** attributes) const {
        return {path_.back(), path_[path_.size() - 2], attributes};
    }

    void open(const char* name, const char** attributes) {
        if (path_.size() > deepest_xml) {
            fail(fmt::format("it is nested more than {} deep, the limit", deepest_xml));
        }
        path_.emplace_back(local_name(name));
        text_.clear();
        bytes_since_tag_ = 0;
        if (visitor_.open) {
            visitor_.open(innermost(attributes));
        }
    }

    void close() {
        if (visitor_.close) {
            visitor_.close(innermost(nullptr), text_);
        }
        path_.pop_back();
        text_.clear();
    }

    const ZipArchive& archive_;
    const std::string& member_;
    const XmlVisitor& visitor_;
    std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
    /// The open elements, after an empty parent for the root.
    std::vector<std::string> path_{""};
    std::string text_;
    std::size_t bytes_since_tag_ = 0;
    std::exception_ptr thrown_;
};

} // namespace

std::string_view XmlElement::operator[](std::string_view attribute) const {
    for (const char** pair = attributes; pair != nullptr && *pair != nullptr; pair += 2) {
        if (local_name(pair[0]) == attribute && !std::string_view(pair[0]).starts_with("xmlns")) {
            return pair[1];
        }
    }
    return {};
}

void read_xml(const ZipArchive& archive, const std::string& member, const XmlVisitor& visitor) {
    XmlWalk walk(archive, member, visitor);
    archive.stream(member, [&](std::string_view piece) { walk.feed(piece, false); });
    walk.feed("", true);
}

} // namespace dcmc::data
