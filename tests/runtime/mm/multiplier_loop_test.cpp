#include "runtime/mm/line_search.hpp"
#include "runtime/mm/multiplier_loop.hpp"
#include "tests/runtime/programs.hpp"

namespace dcmc::tests {
namespace {

using runtime::LinePoint;
using runtime::Next;

/// A convex program's subproblem, with a proximal term too small to matter.
struct LoopFixture {
    explicit LoopFixture(const std::string& model, double time_limit = runtime::infinity)
        : options{.time_limit = time_limit}, program(program_of(model)) {
        workspace.surrogate().anchor(workspace.objective, start.point);
        subproblem.c = 1e-12;
        subproblem.sigma = 1;
        subproblem.reset_multipliers();
    }

    /// The minimum of each round, in the model's units.
    Numbers run(const runtime::MultiplierSchedule& schedule, Next next) {
        Numbers minima;
        runtime::run_multiplier_loop(
            subproblem, schedule,
            [] { return runtime::Accuracy{.reference = -runtime::infinity, .negligible = 1e-22}; },
            [&](const runtime::Round& round) {
                minima.push_back(problem.reported(round.minimum));
                return next;
            });
        return minima;
    }

    runtime::Options options;
    runtime::Deadline deadline{options};
    runtime::Program program;
    runtime::Problem problem = runtime::scale(program);
    runtime::Workspace workspace{problem, options, deadline, 1};
    runtime::Start start{.point = Vector::Zero(problem.size())};
    runtime::Subproblem subproblem{workspace, workspace.surrogate(), start};
};

/// Soft thresholding of (3, 0.5), cut off at 1.5. The minimum is 2.75, at (1.5, 0).
constexpr const char* clipped_lasso =
    "param w[2]\nloss = sum_squares(w - [3, 0.5]) / 2 + norm1(w)\nsubject to w[1] <= 1.5";

/// The step that the search takes, which must be the last one that it kept.
double step_on(const std::function<LinePoint(double)>& line) {
    double tried = 0;
    double kept = 0;
    const double step = runtime::search_line(
        line(0), [&](double t) { return line(tried = t); }, [&] { kept = tried; });
    CHECK(step == kept);
    return step;
}

} // namespace

TEST_SUITE("mm") {

    TEST_CASE("the multiplier loop bounds the minimum from below, and converges to it") {
        LoopFixture loop(clipped_lasso);
        const Numbers minima = loop.run({.most_rounds = 12, .stiffening = 4}, Next::UpdateAndStiffen);
        REQUIRE(minima.size() == 12);
        CHECK(minima.front() < 2.7);
        CHECK(std::ranges::max(minima) == near(2.75, 1e-9));
        const Vector w = loop.problem.to_parameters(loop.subproblem.iterate);
        CHECK(w[0] == near(1.5));
        CHECK(w[1] == near(0));
    }

    TEST_CASE("the multiplier loop does what its judge and its deadline say") {
        const runtime::MultiplierSchedule schedule{.most_rounds = 3, .least_rounds = 2};
        CHECK(LoopFixture(clipped_lasso).run(schedule, Next::Stop).size() == 1);
        CHECK(LoopFixture(clipped_lasso).run(schedule, Next::UpdateAndStop).size() == 1);
        CHECK(LoopFixture(clipped_lasso, -1).run(schedule, Next::Update).size() == 2);
        const Numbers retried = LoopFixture(clipped_lasso).run(schedule, Next::Retry);
        CHECK(retried.back() == near(retried.front()));
        const Numbers updated = LoopFixture(clipped_lasso).run(schedule, Next::Update);
        CHECK(updated.back() > updated.front() + 1e-3);
    }

    TEST_CASE("the line search takes a whole step that still falls, and otherwise finds the minimum") {
        const auto parabola = [](double low) {
            return [low](double t) { return LinePoint{t, (t - low) * (t - low), 2 * (t - low)}; };
        };
        CHECK(step_on(parabola(3)) == 1);
        CHECK(step_on(parabola(0.01)) == near(0.01, 1e-12));
        // A line that meets a stiff kink at 0.3.
        CHECK(step_on([](double t) {
                  const double past = std::max(t - 0.3, 0.0);
                  return LinePoint{t, 5e3 * past * past - t, 1e4 * past - 1};
              }) == near(0.3001, 3e-5));
        // It overflows at 1, and is lowest at log(2) / 1000.
        CHECK(1000 * step_on([](double t) {
                  return LinePoint{t, std::exp(1000 * t) - 2000 * t, 1000 * std::exp(1000 * t) - 2000};
              }) ==
              near(std::log(2), 0.08));
    }
}

} // namespace dcmc::tests
