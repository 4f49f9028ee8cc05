#include "compiler/api/prediction.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "tests/support.hpp"

#include <numbers>
#include <set>

namespace dcmc::tests {
namespace {

Point point_of(const Numbers& t) {
    return {{"t", {{std::ssize(t)}, t}}};
}

/// A model in t[2], with its objective evaluated directly.
struct Subject {
    Subject(const std::string& text, const Table* data) : model(text), table(data) {
        const Model::Parsed parsed("random", text);
        if (table == nullptr) {
            instance.model = compiler::elaborate(parsed.source, parsed.syntax, {}, {});
        } else {
            const api::Selection selection = api::select(parsed, *table, {});
            instance = api::instantiate(parsed, selection.encoding, *table, selection.rows, {});
        }
        program = compiler::lower(instance.model, instance.data);
    }

    [[nodiscard]] double at(const Numbers& t) const { return runtime::raw_objective(program, t); }

    /// The least directional derivative, by brute force. With small whole coefficients the kinks lie
    /// along small whole directions.
    [[nodiscard]] double steepest(const Numbers& t, double step) const {
        double least = 0;
        for (int k = 0; k < 17 * 17; ++k) {
            const int a = k / 17 - 8;
            const int b = k % 17 - 8;
            const double length = std::max(1.0, std::hypot(a, b));
            least = std::min(least, (at({t[0] + step * a / length, t[1] + step * b / length}) - at(t)) / step);
        }
        return least;
    }

    Model model;
    const Table* table;
    api::Instance instance;
    runtime::Program program;
};

/// The least slope of the objective towards the feasible points on a small circle around 0: those in small whole
/// directions, and those where the excess changes its sign between two of them.
double steepest_feasible(const Subject& objective, const Subject& excess, bool is_equality) {
    constexpr double radius = 1e-6;
    const auto at = [&](const Subject& subject, double angle) {
        return (subject.at({radius * std::cos(angle), radius * std::sin(angle)}) - subject.at({0, 0})) / radius;
    };
    std::set<double> angles{-std::numbers::pi};
    for (int k = 0; k < 13 * 13; ++k) {
        angles.insert(std::atan2(k / 13 - 6, k % 13 - 6)); // NOLINT(bugprone-integer-division)
    }
    double least = 0;
    for (auto next = angles.begin(), angle = next++; next != angles.end(); angle = next++) {
        double low = *angle;
        const double here = at(excess, low);
        if (here == 0 || (here < -1e-8 && !is_equality)) {
            least = std::min(least, at(objective, low));
        }
        if (double high = *next; here * at(excess, high) < -1e-8) {
            for (int step = 0; step < 20; ++step) {
                (here * at(excess, (low + high) / 2) > 0 ? low : high) = (low + high) / 2;
            }
            least = std::min(least, at(objective, low));
        }
    }
    return least;
}

/// True if the point is certified.
bool check_verdict(const Subject& subject, const Numbers& t) {
    const Fit fit = subject.model.certify(subject.table, point_of(t));
    if (fit.result.status == Status::NotStationary) {
        const Numbers& d = fit.params[0].direction;
        CHECK(subject.at({t[0] + d[0], t[1] + d[1]}) < subject.at(t));
        return false;
    }
    REQUIRE(is_solved(fit.result.status));
    if (fit.result.status != Status::WeaklyStationary) {
        CHECK(subject.steepest(t, 1e-7) > -1e-3);
    }
    return true;
}

} // namespace

TEST_SUITE("certificate") {

    TEST_CASE("on random programs full of ties, the verdict agrees with brute force") {
        Random random(4);
        Table table;
        table.add("u", Numbers{1, 1, -1, 2, 0, -1}).add("v", Numbers{1, 1, 2, 0, 0, 1});
        int certified = 0;
        constexpr int trials = 300;
        for (int trial = 0; trial < trials; ++trial) {
            const bool has_data = trial % 2 == 1;
            const std::string loss =
                random_expression(random, 2 + trial % 3, trial % 5 == 0,
                                  has_data ? std::vector<std::string>{"u", "v"} : std::vector<std::string>{});
            // The l1 term makes 0 stationary about half of the time.
            const std::string text = fmt::format("{}param t[2]\nloss = {}\nregularizer = {} * norm1(t)",
                                                 has_data ? "data u, v\n" : "", loss, random.below(4));
            INFO(text);
            certified += check_verdict(Subject(text, has_data ? &table : nullptr), {0, 0}) ? 1 : 0;
        }
        CHECK(certified > trials / 4);
        CHECK(certified < trials * 9 / 10);
    }

    TEST_CASE("with random nonconvex constraints through the point, the verdict agrees with brute force") {
        Random random(6);
        Table table;
        table.add("u", Numbers{1, 1, -1, 2}).add("v", Numbers{1, 1, 2, 0});
        std::map<Status, int> counts;
        constexpr int trials = 240;
        for (int trial = 0; trial < trials; ++trial) {
            const bool has_mean = trial % 3 == 0;
            const bool is_equality = trial % 4 == 0;
            const Table* data = has_mean ? &table : nullptr;
            const std::string head = has_mean ? "data u, v\nparam t[2]\nloss = " : "param t[2]\nloss = ";
            const std::string loss =
                fmt::format("{} + {} * norm1(t)", random_expression(random, 1 + trial % 2, false), random.below(2));
            const std::string side = random_expression(
                random, 2, trial % 5 == 0, has_mean ? std::vector<std::string>{"u", "v"} : std::vector<std::string>{});
            const Subject objective(head + loss, data);
            const Subject excess(head + side, data);
            const std::string text =
                fmt::format("{}{}\nsubject to {}({}{}) {} {}", head, loss, has_mean ? "mean" : "", side,
                            has_mean ? " + 0 * u" : "", is_equality ? "==" : "<=", excess.at({0, 0}));
            INFO(text);
            const Fit fit = Model(text).certify(data, point_of({0, 0}));
            ++counts[fit.result.status];
            if (const Numbers& d = fit.params[0].direction; !d.empty()) {
                const double violation = excess.at(d) - excess.at({0, 0});
                const double visible =
                    std::max(1.0, 1e-9 / std::hypot(d[0], d[1])); // A constant would round a shorter step's gain away.
                CHECK(objective.at({visible * d[0], visible * d[1]}) < objective.at({0, 0}));
                CHECK((is_equality ? std::abs(violation) : violation) <= 1e-7 * (1 + std::hypot(d[0], d[1])));
            } else if (fit.result.status <= Status::Stationary) {
                CHECK(steepest_feasible(objective, excess, is_equality) > -1e-3);
            }
        }
        CHECK(counts[Status::Stationary] > trials / 8);
        CHECK(counts[Status::NotStationary] > trials / 8);
        CHECK(counts[Status::NumericalFailure] < trials / 20);
    }

    TEST_CASE("every method ends random programs at a point that brute force cannot improve") {
        Random random(5);
        for (int trial = 0; trial < 90; ++trial) {
            const std::string text = "param t[2] start 0\nregularizer = sum(t^4)\nloss = " +
                                     random_expression(random, 2 + trial % 2, trial % 2 == 0);
            const Method method = std::array{Method::Auto, Method::Mm, Method::Mm2}[trial % 3];
            INFO(text, " by ", std::string(name_of(method)));
            const Subject subject(text, nullptr);
            const Fit fit = subject.model.solve(nullptr, with_method(method));
            REQUIRE(is_solved(fit.result.status));
            CHECK(subject.steepest(values_of(fit, "t"), 1e-6) > -2e-3);
        }
    }

    TEST_CASE("repeated rows make one tie") {
        Table table;
        table.add("x", Numbers(500, 1.0));
        const Fit fit = Model("data x\nparam t[1]\nloss = -abs(x * t[1])\nregularizer = 2 * norm1(t)")
                            .certify(&table, point_of({0}));
        CHECK(fit.result.status == Status::Stationary);
        CHECK(fit.result.certificate.ties == 1);
    }

    TEST_CASE("it claims no more than it checked") {
        const auto status_at_zero = [](const std::string& loss, int size) {
            return Model(fmt::format("param t[{}]\nloss = {}", size, loss))
                .certify(nullptr, point_of(Numbers(size)))
                .result.status;
        };
        // Each is at its minimum, but the first has 2^29 choices and the second infinitely many.
        CHECK(status_at_zero("3 * norm1(t) - norm1(diff(t))", 30) == Status::WeaklyStationary);
        CHECK(status_at_zero("2 * norm1(t) - norm2(t)", 3) == Status::WeaklyStationary);
        CHECK(status_at_zero("3 * norm1(t) - norm1(diff(t))", 5) == Status::Stationary);
        CHECK(status_at_zero("sum_squares(t) - norm2(t)", 3) == Status::NotStationary);
    }

    TEST_CASE("a point outside the feasible set is reported with its constraint") {
        const Fit fit = Model("param t[2]\nloss = sum(t)\nsubject to norm2(t) <= 1").certify(nullptr, point_of({3, 4}));
        CHECK(fit.result.status == Status::NotStationary);
        CHECK(fit.result.certificate.violation == near(4));
        check_contains(fit.summary(), {"violates", "norm2(t) <= 1 (line 3)"});
    }
}

} // namespace dcmc::tests
