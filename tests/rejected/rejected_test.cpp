// Each NAME.dcm in this folder must be refused with the message in NAME.expected. To add one, run this here, and read
// the result:
//
//   dcmc check NAME.dcm 2> NAME.expected

#include "compiler/data/read/files.hpp"
#include "tests/support.hpp"

#include <filesystem>
#include <set>

namespace dcmc::tests {

TEST_SUITE("rejected") {

    TEST_CASE("each model is refused with its exact message") {
        const std::filesystem::path folder = path_of("tests/rejected");
        std::set<std::string> names;
        for (const auto& entry : std::filesystem::directory_iterator(folder)) {
            if (entry.path().extension() == ".dcm" || entry.path().extension() == ".expected") {
                names.insert(entry.path().stem().string());
            }
        }
        REQUIRE(!names.empty());
        for (const std::string& name : names) {
            INFO(name);
            const std::filesystem::path model = folder / (name + ".dcm");
            const std::filesystem::path expected = folder / (name + ".expected");
            REQUIRE(std::filesystem::exists(model));
            REQUIRE(std::filesystem::exists(expected));
            const std::string text = data::read_file(model);
            CHECK(error_of([&] { Model(text, name + ".dcm").check(); }) + "\n" == data::read_file(expected));
        }
    }
}

} // namespace dcmc::tests
