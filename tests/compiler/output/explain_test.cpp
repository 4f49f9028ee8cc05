#include "tests/support.hpp"

namespace dcmc::tests {

TEST_SUITE("output") {

    TEST_CASE("explain says what is kept and what is linearised") {
        check_contains(gallery("truncated_hinge").explain(),
                       {"w @ x", "kept exact", "replaced by one active piece", "simplex"});
        check_contains(gallery("simplex").explain(), {"is convex", "bound, met exactly", "linear equality"});
        check_contains(gallery("relu_network").explain(nullptr, {}, true),
                       {"digraph", "expanded to first order", "->"});
    }
}

} // namespace dcmc::tests
