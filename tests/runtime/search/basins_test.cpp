// The search on data in their own units, against grids, enumeration, and the values that made the data.

#include "tests/runtime/programs.hpp"
#include "tests/runtime/search/least_squares.hpp"

#include <cmath>

namespace dcmc::tests {
namespace {

/// An origin and a width.
constexpr std::array<std::array<double, 2>, 4> axes{{{0, 1e-3}, {1950, 70}, {1.7e9, 3e7}, {-500, 2000}}};

/// With knots on a grid over [0, 1].
double lowest_on_grid(const Vector& u, const Vector& y, int knots) {
    const int points = knots == 1 ? 200 : 30;
    Matrix design(u.size(), 2 + knots);
    design.col(0).setOnes();
    design.col(1) = u;
    double lowest = runtime::infinity;
    for (int first = 1; first < points; ++first) {
        for (int last = first; last < (knots == 1 ? first + 1 : points); ++last) {
            design.col(2) = (u.array() - static_cast<double>(first) / points).max(0);
            design.col(1 + knots) = (u.array() - static_cast<double>(last) / points).max(0);
            lowest = std::min(lowest, mean_squared_error(design, y));
        }
    }
    return lowest;
}

/// The fit must be no higher than the parameters that made the data.
void check_beats_truth(const std::string& text, const Table& table, const std::map<std::string, Numbers>& truth) {
    INFO(text);
    const Model model(text);
    const Fit fit = model.solve(&table);
    Point point = fit.point();
    for (const auto& [name, values] : truth) {
        point.at(name).values = values;
    }
    CHECK(fit.result.status == Status::Stationary);
    CHECK(fit.result.hollows.empty());
    const double at_truth = model.certify(&table, point).result.objective;
    CHECK(fit.result.objective <= at_truth);
    // A few parameters cannot gain much more, but rounding error can.
    CHECK(at_truth - fit.result.objective < 0.3 * std::abs(at_truth));
}

Table curve(int rows, std::array<double, 2> axis, double noise, const std::function<double(double)>& shape) {
    Random random(rows);
    return table_of({"x", "y"}, rows, [&](int) {
        const double x = axis[0] + axis[1] * random.uniform();
        return Numbers{x, shape(x) + noise * random.normal()};
    });
}

const std::string of_x = "data x\nresponse y\n";
const std::string segmented = of_x + "const k = 2\nparam a, b, c[k], t[k]\npsi = a + b * x + c @ relu(x - t)\n"
                                     "loss = square(y - psi)\n";

} // namespace

TEST_CASE("one or two knots are as good as a grid's, on any axis") {
    for (int seed = 0; seed < 16; ++seed) {
        INFO(seed);
        Random random(seed);
        const int knots = 1 + seed % 2;
        const auto [origin, width] = axes[seed / 2 % axes.size()];
        const Vector u = Vector::NullaryExpr(80, [&] { return random.uniform(); });
        Vector y = random.normal() * u + 0.1 * normal_vector(random, 80);
        for (int k = 0; k < knots; ++k) {
            const double knot = random.uniform();
            y += 3 * random.normal() * (u.array() - knot).max(0).matrix();
        }
        Table table;
        table.add_matrix("x", (origin + width * u.array()).eval()).add_matrix("y", (1e4 + y.array()).eval());
        const Fit fit = Model(segmented).solve(&table, {.constants = {{"k", std::to_string(knots)}}});
        CHECK(fit.result.status == Status::Stationary);
        CHECK(fit.result.objective <= 1.01 * lowest_on_grid(u, y, knots));
    }
}

TEST_CASE("curves need no start") {
    check_beats_truth(of_x + "param c, a, m\nloss = abs(y - c - a * (x - m)^2)",
                      curve(60, axes[1], 20, [](double x) { return 9000 - 2 * (x - 1994) * (x - 1994); }),
                      {{"c", {9000}}, {"a", {-2}}, {"m", {1994}}});
    check_beats_truth(of_x + "param c, a, b\nloss = min(square(y - c - exp(a + b * x)), 1e-10)",
                      curve(61, axes[0], 4e-6, [](double x) { return 1e-4 * std::exp(-4000 * x); }),
                      {{"c", {0}}, {"a", {std::log(1e-4)}}, {"b", {-4000}}});
    check_beats_truth(of_x + "param c, h, k, m\nloss = square(y - c - h / (1 + exp(-k * (x - m))))",
                      curve(62, axes[2], 40, [](double x) { return 1e6 + 1e3 / (1 + std::exp(-(x - 1.71e9) / 1e6)); }),
                      {{"c", {1e6}}, {"h", {1e3}}, {"k", {1e-6}}, {"m", {1.71e9}}});
    check_beats_truth(
        of_x + "param h[2], m[2], l[2]\nloss = square(y - h @ exp(-square((x - m) * exp(-l))))",
        curve(120, axes[3], 0.1,
              [](double x) { return 5 * std::exp(-std::pow(x / 50, 2)) + 2 * std::exp(-std::pow(x / 90 - 10, 2)); }),
        {{"h", {5, 2}}, {"m", {0, 900}}, {"l", {std::log(50), std::log(90)}}});
}

TEST_CASE("Lorentzian peaks are found whatever the size of the response") {
    for (const double size : {1e-9, 1e9}) {
        const auto peak = [](double x, double centre, double width) {
            return 1 / (1 + std::pow((x - centre) / width, 2));
        };
        check_beats_truth(
            of_x +
                "param h[2], m[2], w[2]\nloss = square(y - sum(h / (1 + square((x - m) / w))))\nsubject to w >= 1e-15",
            curve(100, axes[0], 0.02 * size,
                  [&](double x) { return size * (peak(x, 3e-4, 1e-4) + peak(x, 7e-4, 2e-5)); }),
            {{"h", {size, size}}, {"m", {3e-4, 7e-4}}, {"w", {1e-4, 2e-5}}});
    }
}

TEST_CASE("a knot is found beside a log-linear deviation of millions") {
    Random random(0);
    const Table table = table_of({"x", "y"}, 120, [&](int) {
        const double u = random.uniform();
        return Numbers{1.7e9 + 3e7 * u, 5e7 + 3e6 * std::max(0.0, u - 0.4) + 5e4 * std::exp(u) * random.normal()};
    });
    check_beats_truth(
        of_x +
            "param a, c, t, g, h\nlet r = y - a - c * relu(x - t)\nloss = g + h * x + r^2 / (2 * exp(2 * (g + h * x)))",
        table, {{"a", {5e7}}, {"c", {0.1}}, {"t", {1.712e9}}, {"g", {std::log(5e4) - 1.7e9 / 3e7}}, {"h", {1 / 3e7}}});
}

TEST_CASE("robust clusters are found beside a fill value") {
    const Numbers centres{5e5, 5e6, 5.1e5, 5e6, 5e5, 5.01e6};
    Random random(0);
    const Table table = table_of({"east", "north"}, 100, [&](int i) {
        const std::size_t k = i % 3;
        return Numbers{centres[2 * k] + 700 * random.normal(),
                       i % 50 == 0 ? -9999 : centres[2 * k + 1] + 700 * random.normal()};
    });
    check_beats_truth(
        "features x[d]\nparam c[3, d]\nloss = min(3, log(1 + min(sum_squares(x - c[j]) for j in 1..3) / 1e6))", table,
        {{"c", centres}});
}

TEST_CASE("nothing is claimed where the slope of a huge factor underflows") {
    const Table table = curve(50, {2015, 10}, 0.01, [](double x) { return std::exp((2015 - x) / 4); });
    const Model model(of_x + "param A, tau\nloss = square(y - A * exp(-x / tau))\nsubject to tau >= 0.001");
    double product = 0;
    double square = 0;
    for (Index i = 0; i < table.rows(); ++i) { // The best A for a wrong tau, from which only both together descend.
        const double decay = std::exp((2015 - (*table.columns[0].numbers)[i]) / 5);
        product += decay * (*table.columns[1].numbers)[i];
        square += decay * decay;
    }
    const Point point{{"A", {{}, {std::exp(2015.0 / 5) * product / square}}}, {"tau", {{}, {5}}}};
    CHECK_FALSE(is_solved(model.certify(&table, point).result.status));
}

TEST_CASE("bounded losses ignore a cluster of outliers with leverage") {
    Random random(0);
    const Table table = table_of({"x", "y"}, 90, [&](int i) {
        const double x = i % 3 == 0 ? 2100 + random.normal() : 1950 + 70 * random.uniform();
        return Numbers{x, (i % 3 == 0 ? -9999 : 40 * x) + 10 * random.normal()};
    });
    for (const std::string loss : {"min(r^2, 900)", "1 - relu(1 - (r / 47)^2)^3", "min(abs(r), 30)"}) {
        check_beats_truth(fmt::format("{}param a, b\nlet r = y - a - b * x\nloss = {}", of_x, loss), table,
                          {{"a", {0}}, {"b", {40}}});
    }
}

TEST_CASE("a mixture is found, however its weights and widths are written") {
    Random random(0);
    const Table table = table_of(
        {"y"}, 90, [&](int i) { return Numbers{(i % 3 == 0 ? 2100 : 2010) + (i % 3 == 0 ? 2 : 4) * random.normal()}; });
    for (const std::string square : {"((y - mu) * exp(-l))^2", "(y - mu)^2 / exp(2 * l)"}) {
        check_beats_truth(fmt::format("data y\nparam a[2], mu[2], l[2]\nsubject to l >= 0\n"
                                      "loss = logsumexp(a) - logsumexp(a - l - {} / 2)",
                                      square),
                          table, {{"a", {0, std::log(2)}}, {"mu", {2100, 2010}}, {"l", {std::log(2), std::log(4)}}});
    }
    check_beats_truth("data y\nparam p[2], mu[2], v[2]\nsubject to p >= 0.01, sum(p) == 1, v >= 1\n"
                      "loss = -log(sum(p / sqrt(v) * exp(-(y - mu)^2 / (2 * v))))",
                      table, {{"p", {0.25, 0.75}}, {"mu", {2100, 2010}}, {"v", {4, 16}}});
}

TEST_CASE("a mixture of counts in the thousands has the means of its groups") {
    const Numbers rates{1500, 18'000, 120'000};
    const Table table = table_of({"y"}, 60, [&](int i) { return Numbers{rates[i % 3] + (i % 5 - 2) * 20}; });
    const Model model("response y\nparam w[3], rate[3]\nloss = -logsumexp(log(w) + y * log(rate) - rate)\n"
                      "subject to w >= 1e-6, sum(w) == 1, rate >= 1e-6");
    Numbers found = values_of(model.solve(&table), "rate");
    std::ranges::sort(found);
    for (int k = 0; k < 3; ++k) {
        CHECK(found[k] == near(rates[k], 1e-6));
    }
}

TEST_CASE("a ramp loss gives up a cluster of mislabelled rows with leverage") {
    Random random(0);
    const Table table = table_of({"year", "dollars", "y"}, 120, [&](int i) {
        const bool is_outlier = i % 8 == 0;
        const double u = is_outlier ? 1 + 0.1 * random.normal() : random.normal();
        const double v = is_outlier ? 12 + 0.1 * random.normal() : random.normal();
        return Numbers{2000 + 10 * u, 5e4 + 1e4 * v, u + v > 0 && !is_outlier ? 1.0 : -1.0};
    });
    const Model model("features x[d]\nresponse y\nparam w[d], b\nloss = min(hinge(y * (w @ x + b)), 2)");
    CHECK(model.solve(&table).result.objective == near(2.0 / 8));
}

TEST_CASE("k-means on a line reaches the optimum of dynamic programming") {
    constexpr int rows = 60;
    constexpr int centres = 6;
    Random random(0);
    Vector x = (2 * normal_vector(random, rows)).array().tanh() * 1e4 + 3e5;
    std::sort(x.begin(), x.end());
    Numbers lowest(rows + 1, runtime::infinity); // For the first so many rows.
    lowest[0] = 0;
    for (int k = 0; k < centres; ++k) {
        for (int end = rows; end > 0; --end) {
            for (int begin = 0; begin < end; ++begin) {
                const auto part = x.segment(begin, end - begin).array();
                lowest[end] = std::min(lowest[end], lowest[begin] + (part - part.mean()).square().sum());
            }
        }
    }
    Table table;
    table.add_matrix("x", x);
    const Fit fit = gallery("k_means").solve(&table, {.constants = {{"k", std::to_string(centres)}}});
    CHECK(fit.result.objective == near(lowest[rows] / rows));
}

TEST_CASE("a given start keeps its labels on like units") {
    const Table table = sample("emissions");
    const Model model("data x = \"year\"\n" + segmented.substr(segmented.find("response")));
    for (const Numbers& start : {Numbers{1975, 2000}, Numbers{2000, 1975}}) {
        const Numbers t = values_of(model.solve(&table, {.init = {{"t", {{2}, start}}}}), "t");
        CHECK(std::abs(t[0] - start[0]) < 10);
        CHECK(std::abs(t[1] - start[1]) < 10);
    }
}

TEST_CASE("threads change no bit of a placed search") {
    for (const char* name : {"segmented_rising", "trimmed_squares"}) {
        const Model model = gallery(name);
        const Table table = data_of(model);
        CHECK(model.solve(&table, {.solver = {.threads = 1}}).result.parameters ==
              model.solve(&table, {.solver = {.threads = 3}}).result.parameters);
    }
}

} // namespace dcmc::tests
