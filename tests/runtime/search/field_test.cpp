#include "runtime/search/field.hpp"
#include "tests/runtime/programs.hpp"

namespace dcmc::tests {

TEST_CASE("a start is recorded as finished only if its lowest copy was") {
    const runtime::Program program = program_of("param x\nloss = square(x^2 - 1)");
    const runtime::Problem problem = runtime::scale(program);
    const runtime::Options options{.starts = 3, .threads = 1};
    const runtime::Deadline deadline(options);
    const auto start = [](int index, double value) {
        return runtime::Start{.index = index, .point = runtime::Vector::Zero(1), .value = value};
    };
    runtime::Field field(problem, options, deadline);
    std::vector starts{start(0, 1), start(1, 2), start(2, 5)};
    field.keep(starts, {.count = 1});
    const runtime::SearchResult found = std::move(field).close({start(0, 1), start(2, 3), start(1, 4)});
    CHECK(found.starts[1].objective == problem.reported(2));
    CHECK(!found.starts[1].finished);
    CHECK(found.starts[2].objective == problem.reported(3));
    CHECK(found.starts[2].finished);
}

} // namespace dcmc::tests
