#include "runtime/atoms/atom.hpp"
#include "runtime/atoms/kink.hpp"
#include "tests/support.hpp"

#include <numeric>

namespace dcmc::tests {
namespace {

/// For the atoms that take one.
constexpr double largest_count = 2;

/// A kinked atom in one row.
struct KinkAt {
    KinkAt(const runtime::Atom& atom, Numbers at) : u(std::move(at)), scratch(3 * u.size()) {
        std::ranges::transform(u, std::back_inserter(block.arguments), [](const double& entry) { return &entry; });
        atom.evaluate({.lanes = 1,
                       .arguments = block.arguments,
                       .exponent = largest_count,
                       .order = runtime::Order::Gradient,
                       .value = &value,
                       .slope = {scratch.data(), 1},
                       .curvature = {&scratch[u.size()], 1},
                       .coupling = {&scratch[2 * u.size()], 1}});
        block.slope = {scratch.data(), 1};
        atom.kink()->measure_gaps(block, &gap);
    }

    Numbers u;
    Numbers scratch;
    double value = 0;
    double gap = 0;
    runtime::KinkBlock block{.lanes = 1, .value = &value};
};

double along(const runtime::Face& face, const Numbers& u) {
    return std::inner_product(u.begin(), u.end(), face.slopes.begin(), 0.0);
}

} // namespace

TEST_SUITE("atoms") {

    TEST_CASE("a kink's gap is 0 just where it has no derivative, and its face gives every directional derivative") {
        Random random(1);
        std::vector kinked{&runtime::atoms::max(), &runtime::atoms::norm2()};
        std::ranges::copy_if(runtime::atoms::functions(), std::back_inserter(kinked), &runtime::Atom::is_nonsmooth);
        for (const runtime::Atom* atom : kinked) {
            const runtime::Kink& kink = *atom->kink();
            int ties = 0;
            for (int trial = 0; trial < 200; ++trial) {
                Numbers u(2 + trial % 4);
                Numbers d(u.size());
                std::ranges::generate(u, [&] { return static_cast<double>(random.below(3) - 1); });
                std::ranges::generate(d, [&] { return random.normal(); });
                const KinkAt at(*atom, u);
                const auto derivative = [&](double step) {
                    Numbers moved(u.size());
                    std::ranges::transform(u, d, moved.begin(), [&](double a, double b) { return a + step * b; });
                    return (runtime::value_of(*atom, moved, largest_count) - at.value) / step;
                };
                CHECK((at.gap == 0) == (derivative(1e-8) - derivative(-1e-8) > 1e-5));
                if (at.gap > 0) {
                    continue;
                }
                ++ties;
                runtime::Face face = kink.face(at.block, 0, 0);
                const Numbers own = face.slopes;
                for (runtime::Index choice = 0; choice < kink.choices(face); ++choice) {
                    kink.choose(face, choice);
                    CHECK((face.slopes == own) == (choice == 0));
                    CHECK(along(face, u) == at.value);
                    CHECK(along(face, d) <= derivative(1e-8) + 1e-6);
                    CHECK(kink.distance_outside(face.slopes, 1) <= 0);
                }
                kink.choose_highest(face, KinkAt(*atom, d).block, 0);
                CHECK(along(face, d) == near(derivative(1e-8), 1e-6));
            }
            CHECK(ties >= 5);
            CHECK(kink.distance_outside(Numbers{1.5, -0.5}, 1) > 0);
        }
    }
}

} // namespace dcmc::tests
