// The models of models/, which the build embeds.

#include "compiler/api/dcmc.hpp"
#include "compiler/data/read/errors.hpp"
#include "grammar/spelling.hpp"
#include "grammar/text.hpp"

#include <fmt/core.h>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc {
namespace {

const std::map<std::string_view, std::string_view>& gallery_texts() {
    static const std::map<std::string_view, std::string_view> texts{
#include <gallery.inc>
    };
    return texts;
}

} // namespace

std::vector<std::string> gallery_names() {
    std::vector<std::string> names;
    for (const auto& [name, text] : gallery_texts()) {
        names.emplace_back(name);
    }
    return names;
}

Model Model::from_gallery(const std::string& name) {
    const std::string place = std::string(gallery_prefix) + grammar::printable(name);
    const auto found = gallery_texts().find(name);
    if (found == gallery_texts().end()) {
        const std::string close = grammar::suggestion(name, gallery_names());
        data::fail_in(place, 0, fmt::format("the gallery has no model '{}'", grammar::printable(name)),
                      close.empty() ? "'dcmc gallery' lists them" : close);
    }
    return Model(std::string(found->second), place);
}

} // namespace dcmc
