// The parts that parameters play, their home, and the cutoffs of bounded losses.

#include "runtime/placement/bounded_loss.hpp"
#include "runtime/placement/dissection.hpp"
#include "runtime/placement/home.hpp"
#include "runtime/placement/placer.hpp"
#include "tests/runtime/programs.hpp"

namespace dcmc::tests {
namespace {

/// A model of the years 1950 to 2019, with responses that alternate about 5,000.
struct Dissected {
    explicit Dissected(const std::string& rest)
        : program(
              program_of("data x\nresponse y\n" + rest, table_of({"x", "y"}, 70,
                                                                 [](int i) {
                                                                     return Numbers{1950.0 + i, 4900.0 + i % 2 * 200};
                                                                 }))),
          problem(runtime::scale(program)), anatomy(runtime::anatomy_of(problem).value_or(runtime::Anatomy())) {}

    [[nodiscard]] std::vector<std::vector<int>> units() const {
        std::vector<std::vector<int>> found;
        for (const runtime::Unit& unit : anatomy.units) {
            found.push_back(unit.parameters);
        }
        return found;
    }

    runtime::Program program;
    runtime::Problem problem;
    runtime::Anatomy anatomy;
};

const std::string knot_and_peak = "param a, c, t, h, m, s\npsi = a + c * relu(x - t) + h * exp(-(x - m)^2 / s^2)\n"
                                  "loss = square(y - psi)\nsubject to s >= 0.001";

} // namespace

TEST_CASE("a knot and a peak are two units, and their factors are amplitudes") {
    const Dissected model(knot_and_peak);
    CHECK(model.anatomy.is_amplitude == std::vector{true, true, false, true, false, false});
    CHECK(model.units() == std::vector<std::vector<int>>{{2}, {4, 5}});
    CHECK(model.anatomy.units.at(0).amplitudes == std::vector{1});
    CHECK(model.anatomy.units.at(1).amplitudes == std::vector{3});
}

TEST_CASE("the squares of a distance are one unit, and the pieces of a minimum are several") {
    const Dissected model("param C[2, 2]\nloss = min(sum_squares([x, y] - C[j]) for j in 1..2)");
    CHECK(model.units() == std::vector<std::vector<int>>{{0, 1}, {2, 3}});
    CHECK(model.anatomy.units.at(0).kind == model.anatomy.units.at(1).kind);
}

TEST_CASE("at home, offsets have the means of their columns") {
    const Vector home = runtime::home_of(Dissected(knot_and_peak).problem);
    CHECK(home[1] == 0);
    CHECK(home[2] == near(1984.5));
    CHECK(home[4] == near(1984.5));
    CHECK(home[0] == near(5000));
}

TEST_CASE("drawn knots and peaks cover the rows") {
    const Dissected model(knot_and_peak);
    const runtime::Placer placer(model.problem, model.anatomy);
    Random random(0);
    std::map<int, int> decades;
    int fair_widths = 0;
    for (int draw = 0; draw < 200; ++draw) {
        const Vector theta = placer.draw(random);
        CHECK(std::abs(theta[2] - 1984.5) < 40);
        CHECK(std::abs(theta[4] - 1984.5) < 40);
        fair_widths += theta[5] > 0.3 && theta[5] < 300 ? 1 : 0;
        ++decades[static_cast<int>(theta[2] / 10)];
    }
    CHECK(fair_widths > 170);
    for (int decade = 195; decade <= 201; ++decade) {
        CHECK(decades[decade] > 10);
    }
}

TEST_CASE("a bounded loss is known by its values, whatever its form") {
    const auto bounded = [](const std::string& loss) {
        const Dissected model("param a, b\nlet r = y - a - b * x\nloss = " + loss);
        return runtime::bounded_loss_of(model.anatomy, Vector::Zero(2)).value_or(runtime::BoundedLoss());
    };
    for (const char* loss : {"min(r^2, 64)", "1 - relu(1 - (r / 8)^2)^3", "log(1 + (r / 4)^2)", "-exp(-(r / 6)^2)"}) {
        INFO(std::string(loss));
        CHECK(std::abs(std::log2(bounded(loss).cutoff / 8)) <= 1.5);
        CHECK(bounded(loss).power == near(2, 0.05));
    }
    CHECK(bounded("min(abs(r), 8)").power == near(1, 0.05));
    CHECK(bounded("huber(r, 8)").cutoff == 0);
}

} // namespace dcmc::tests
