// Models in linear forms on which plain Newton steps stall or stop early. Each is checked against its own optimality
// conditions, or against the same model in columns that make it easy.

#include "runtime/linear/linear_suitability.hpp"
#include "runtime/solve.hpp"
#include "tests/runtime/linear/alone.hpp"

#include <array>

namespace dcmc::tests {
namespace {

/// w @ x + b, for the parameters w and b.
Vector predictions(const MixedData& data, const Numbers& theta) {
    return data.x.lazyProduct(Eigen::Map<const Vector>(theta.data(), data.x.cols())).array() + theta.back();
}

/// By how much the slopes of the loss miss those that lambda * norm1 can cancel.
double lasso_misfit(const Vector& slopes, const double* w, double lambda) {
    double worst = 0;
    for (Index j = 0; j < slopes.size(); ++j) {
        worst = std::max(worst,
                         w[j] == 0 ? std::abs(slopes[j]) - lambda : std::abs(slopes[j] + std::copysign(lambda, w[j])));
    }
    return worst / lambda;
}

} // namespace

TEST_CASE("a sparse lasso whose support nearly fills its rows meets its optimality conditions") {
    Random random(11);
    const MixedData data(random, 300, 2, 700, true);
    const Vector y = with_noise(data.signal, random);
    const Result fit = solve_alone(
        program_of(linear_model("loss = square(y - psi) / 2\nregularizer = 0.001 * norm1(w)"), data.table(y)));
    CHECK(fit.status == Status::Optimal);
    CHECK(std::ranges::count(fit.parameters, 0.0) < 703 - 250);
    const Vector residuals = predictions(data, fit.parameters) - y;
    CHECK(lasso_misfit(data.x.transpose().lazyProduct(residuals) / 300, fit.parameters.data(), 0.001) < 1e-4);
}

TEST_CASE("standardized sparse columns without an intercept give the lasso of the dense ones") {
    Random random(12);
    MixedData data(random, 260, 0, 600, false);
    const Vector y = with_noise(data.signal, random);
    const Result fit = solve_alone(program_of("features x[d] : standardized\nresponse y\nparam w[d]\n"
                                              "loss = square(y - w @ x) / 2\nregularizer = 0.002 * norm1(w)",
                                              data.table(y)));
    CHECK(fit.status == Status::Optimal);
    data.x.rowwise() -= data.x.colwise().mean().eval();
    data.x.array().rowwise() /= (data.x.colwise().norm() / std::sqrt(260)).eval().array();
    const Vector residuals = data.x.lazyProduct(Eigen::Map<const Vector>(fit.parameters.data(), 600)) - y;
    CHECK(lasso_misfit(data.x.transpose().lazyProduct(residuals) / 260, fit.parameters.data(), 0.002) < 1e-6);
}

TEST_CASE("a sparse softmax with a large support meets the optimality conditions of every class") {
    Random random(13);
    constexpr Index rows = 200;
    constexpr Index columns = 250;
    const MixedData data(random, rows, 0, columns, false);
    const Vector classes = with_noise(data.signal, random).array().round().max(-1).min(2) + 1;
    const Result fit =
        solve_alone(program_of("features x[d]\nresponse y : class[K]\nparam W[K, d], b[K]\npsi = W @ x + b\n"
                               "loss = logsumexp(psi) - psi[y]\nregularizer = 0.0005 * norm1(W)",
                               data.table(classes)));
    CHECK(fit.status == Status::Optimal);
    CHECK(std::ranges::count(fit.parameters, 0.0) < 4 * columns - 210);
    Matrix shares = data.x.lazyProduct(Eigen::Map<const Matrix>(fit.parameters.data(), columns, 4));
    for (Index i = 0; i < rows; ++i) {
        shares.row(i) = (shares.row(i) + Eigen::Map<const Matrix>(&fit.parameters[4 * columns], 1, 4)).array().exp();
        shares.row(i) /= shares.row(i).sum();
        shares(i, static_cast<Index>(classes[i])) -= 1;
    }
    for (Index k = 0; k < 4; ++k) {
        CHECK(lasso_misfit(data.x.transpose().lazyProduct(shares.col(k)) / rows, &fit.parameters[k * columns], 0.0005) <
              1e-6);
    }
}

TEST_CASE("a Huber loss whose bend is far narrower than the residuals has slopes that cancel") {
    Random random(14);
    const MixedData data(random, 300, 4, 80, true);
    Vector y = 1e4 * with_noise(data.signal, random);
    y[0] = 1e9;
    const Program program = program_of(linear_model("loss = huber(y - psi, 1.35)"), data.table(y));
    const Result fit = solve_alone(program);
    CHECK(fit.status == Status::Optimal);
    CHECK(fit.iterations.newton < 60);
    const double median = solve_alone(program_of(linear_model("loss = abs(y - psi)"), data.table(y))).objective;
    // delta |r| - delta^2 / 2 <= huber(r) <= delta |r|.
    CHECK(fit.objective >= 1.35 * median - 1.35 * 1.35 / 2);
    CHECK(fit.objective <= 1.35 * median);
    CHECK(
        runtime::certify(runtime::linear::with_dense_columns(program), fit.parameters, {.method = Method::Mm}).status ==
        Status::Optimal);
}

TEST_CASE("hinges on sparse columns of very different sizes end at the value of their duals") {
    Random random(15);
    MixedData data(random, 120, 0, 260, false);
    const Vector y = with_noise(data.signal, random).cwiseSign();
    for (Index j = 0; j < data.x.cols(); ++j) {
        data.x.col(j) *= std::pow(10, 4 * random.uniform() - 1);
    }
    const std::string head = "features x[d]\nresponse y\nparam w[d]\nregularizer = 0.001 * sum_squares(w)\nloss = ";
    const Result squared = solve_alone(program_of(head + "square(hinge(y * (w @ x)))", data.table(y)));
    CHECK(squared.status == Status::Optimal);
    CHECK(squared.iterations.newton < 60);
    const Vector w = Eigen::Map<const Vector>(squared.parameters.data(), data.x.cols());
    const Vector excess = (1 - y.cwiseProduct(data.x.lazyProduct(w)).array()).max(0);
    const Vector pull = data.x.transpose().lazyProduct(y.cwiseProduct(excess)) * 2 / 120;
    CHECK(squared.objective ==
          near((2 * excess.sum() - excess.squaredNorm()) / 120 - pull.squaredNorm() / 0.004, 1e-3));

    // Both are all but the hard margin, which the square may miss by a little.
    const Result plain = solve_alone(program_of(head + "hinge(y * (w @ x))", data.table(y)));
    CHECK(plain.status == Status::Optimal);
    CHECK(plain.objective >= squared.objective);
    CHECK(plain.objective == near(squared.objective, 1e-3));
}

TEST_CASE("levels within levels get the means of the finer ones, and no coefficient runs off") {
    Random random(17);
    constexpr int counties = 560;
    constexpr int rows_in_county = 3;
    std::vector<std::string> county_names;
    std::vector<std::string> state_names;
    Numbers y;
    std::array<double, 3> lowest{};
    for (int county = 0; county < counties; ++county) {
        Vector own(rows_in_county);
        for (double& value : own) {
            county_names.push_back(fmt::format("c{:03}", county));
            state_names.push_back(fmt::format("s{:02}", county / 10));
            value = y.emplace_back(std::round(500 * std::exp(random.normal())));
        }
        const double mean = own.mean();
        lowest[0] += (own.array() - mean).square().mean() / counties;
        lowest[1] += mean * (1 - std::log(mean)) / counties;
        lowest[2] += (1 + std::log(mean)) / counties;
    }
    const Table table = Table().add("county", county_names).add("state", state_names).add("y", y);
    const std::array<std::string, 3> losses{"square(y - psi)", "exp(psi) - y * psi", "y * exp(-psi) + psi"};
    for (std::size_t k = 0; k < losses.size(); ++k) {
        INFO(losses[k]);
        const Result fit = solve_alone(program_of(linear_model("loss = " + losses[k]), table));
        CHECK(fit.status == Status::Optimal);
        CHECK(fit.objective == near(lowest[k], 1e-11));
        CHECK(std::max(std::ranges::max(fit.parameters), -std::ranges::min(fit.parameters)) < (k == 0 ? 1e5 : 100));
    }
}

TEST_CASE("columns of one entry, on rows that are already fitted, keep no other out of the working set") {
    Random random(18);
    MixedData data(random, 200, 0, 700, false);
    data.x.rightCols(600).setZero();
    for (Index j = 0; j < 600; ++j) {
        data.x(j % 40, 100 + j) = (j / 40 % 2 == 0 ? 1 : -1) * (1 + random.uniform());
    }
    const Vector y = with_noise(data.signal, random);
    const Result fit =
        solve_alone(program_of(linear_model("loss = square(y - psi) / 2\nsubject to w >= 0"), data.table(y)));
    CHECK(fit.status == Status::Optimal);
    const Vector slopes = least_squares_slopes(data, y, fit.parameters);
    CHECK(slopes.minCoeff() > -1e-9);
    CHECK(slopes.cwiseAbs().dot(Eigen::Map<const Vector>(fit.parameters.data(), 700)) < 1e-9);
}

TEST_CASE("an exact fit passes, although rounding leaves its slopes uncancelled, and one of nine digits does not") {
    Random random(19);
    const MixedData data(random, 60, 4, 160, true);
    const Program program =
        program_of(linear_model("loss = square(y - psi)"), data.table(1e4 * with_noise(data.signal, random)));
    Result fit = solve_alone(program);
    CHECK(fit.status == Status::Optimal);
    CHECK(fit.objective < 1e-12);
    CHECK(certify_alone(program, fit.parameters).status == Status::Optimal);
    fit.parameters.back() += 1e-5;
    CHECK(certify_alone(program, fit.parameters).status == Status::NotStationary);
}

TEST_CASE("a start and an end time fit as well as a start time and a duration, among many columns") {
    for (const Index rows : {620, 100}) {
        Random random(16);
        MixedData data(random, rows, 2, 520, false);
        data.x.col(0) = (1.5e9 + 1e8 * data.x.col(0).array()).round();
        data.x.col(1) = (2 * data.x.col(1).array().abs()).round();
        const Vector y = with_noise(data.signal + data.x.col(1), random);
        const bool is_wide = rows < data.x.cols();
        const auto fit = [&](const std::string& first_weight) {
            return solve_alone(program_of(
                linear_model(
                    "loss = square(y - psi)" +
                    (is_wide ? "\nregularizer = 0.1 * (sum_squares(w[2..d]) + square(" + first_weight + "))" : "")),
                data.table(y)));
        };
        const Result easy = fit("w[1] - w[2]");
        data.x.col(1) += data.x.col(0);
        const Result hard = fit("w[1]");
        CHECK(easy.status == Status::Optimal);
        CHECK(hard.status == Status::Optimal);
        // The raw columns leave a prediction seven digits.
        CHECK(hard.objective == near(easy.objective, 3e-7));
    }
}

} // namespace dcmc::tests
