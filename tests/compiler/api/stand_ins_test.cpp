#include "grammar/source.hpp"
#include "tests/support.hpp"

namespace dcmc::tests {

TEST_SUITE("api") {

    TEST_CASE("without data, sizes stay symbolic") {
        check_contains(error_of([] { Model("features x[d]\nparam w[d + 1]\nloss = w @ x").check(); }),
                       {"of d + 1", "of d"});
        check_contains(Model("features x[d]\nparam w[25]\nloss = square(w @ x - x[25])").check(), {"ok"});
    }

    TEST_CASE("both open sizes are found among those that the model mentions") {
        check_contains(Model("features x[d]\nresponse y : class[K]\nparam W[7, 40]\nloss = -(W @ x)[y]").check(),
                       {"ok"});
        check_contains(Model("features x[d]\nparam w[20]\nloss = w @ diff(x)").check(), {"ok"});
    }

    TEST_CASE("a search through millions of sizes ends, with the first fault") {
        std::string text = "features x[d]\nresponse y : class[K]\nparam w[d + 1]\nloss = w @ x\nconst c = [1";
        for (int size = 2; size <= 2000; ++size) {
            text += fmt::format(", {}", size);
        }
        check_contains(error_of([&] { Model(text + "]").check(); }), {"a vector of d + 1 and a vector of d"});
    }

    TEST_CASE("a limit ends the search, and the words of a message do not") {
        CHECK_THROWS_AS(Model("features x[d]\nparam w[d, 1e6], v[2]\nloss = sum(w) + v @ x").check(),
                        grammar::LimitError);
        check_contains(Model("features x[d]\nparam w[25]\nloss = w @ x # 25 columns, the limit").check(), {"ok"});
    }
}

} // namespace dcmc::tests
