// Prints, as JSON, the rates of passes over the rows beside that of Eigen's matrix product in the same precision. A
// pass is timed whole, and counts only the operations of its products.

#include "compiler/api/instance.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/evaluation/expansion.hpp"
#include "runtime/network/network.hpp"
#include "runtime/newton/newton_system.hpp"

#include <chrono>
#include <fmt/core.h>

namespace {

using namespace dcmc; // NOLINT(google-build-using-namespace)
using runtime::Index;
using runtime::Matrix;

template <typename Work> double rate_of(double operations, Work work) {
    double fastest = runtime::infinity;
    for (int repeat = 0; repeat < 7; ++repeat) {
        const auto start = std::chrono::steady_clock::now();
        work();
        fastest = std::min(fastest, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    return operations / fastest / 1e9;
}

template <typename Number> double product_rate() {
    using Square = Eigen::Matrix<Number, Eigen::Dynamic, Eigen::Dynamic>;
    constexpr Index size = 768;
    const Square a = Square::Random(size, size);
    Square b(size, size);
    return rate_of(2.0 * size * size * size, [&] { b.noalias() = a * a; });
}

runtime::Program on_random_rows(const std::string& model, Index rows, Index features) {
    Table table;
    table.add_matrix("x", Matrix(Matrix::Random(rows, features))).add_matrix("y", Matrix(Matrix::Random(rows, 1)));
    const Model::Parsed parsed("model", "features x[d]\nresponse y\n" + model);
    const api::Selection selection = api::select(parsed, table, {});
    const api::Instance instance = api::instantiate(parsed, selection.encoding, table, selection.rows, {});
    return compiler::lower(instance.model, instance.data);
}

/// A dense Newton matrix of N rows of width W takes N W (W + 1) operations.
double assembly_rate(Index rows, Index features) {
    const runtime::Program program = on_random_rows("param w[d], b\nloss = square(y - w @ x - b)", rows, features);
    const runtime::Problem problem = runtime::scale(program);
    runtime::Evaluator evaluator(problem, 1);
    const auto system = runtime::dense_system(problem);
    runtime::Expansion expansion(evaluator, runtime::Vector::Ones(problem.size()), {});
    return rate_of(static_cast<double>(rows * problem.size() * (problem.size() + 1)),
                   [&] { system->pull(expansion, runtime::Precision::Double); });
}

/// A gradient takes two products with the first layer's weights, and three with the others.
template <typename Number> double network_rate(const runtime::Program& program) {
    const runtime::Problem problem = runtime::scale(program, runtime::Maps::Plain);
    const runtime::Network network(problem);
    const runtime::LayeredRows<Number> rows(network.loss, network.plan);
    runtime::NetworkObjective<Number> objective(network, rows, 1);
    const runtime::Vector point = 0.1 * runtime::Vector::Random(problem.size());
    runtime::Vector gradient;
    return rate_of(2.0 * static_cast<double>(rows.rows()) * 192 * (2 * 64 + 3 * 192 + 3), [&] {
        objective.evaluate(point, {.smoothing = runtime::Smoothing::Soft, .sigma = 100}, &gradient);
    });
}

} // namespace

int main() { // NOLINT(bugprone-exception-escape)
    auto print = [separator = "["](const std::string& name, double pass, double product) mutable {
        fmt::print(R"({}{{"case": "{}", "pass": {}, "product": {}}})", std::exchange(separator, ", "), name, pass,
                   product);
    };
    for (const Index features : {20, 50, 200}) {
        print(fmt::format("Newton matrix, 20,000 x {}", features), assembly_rate(20'000, features),
              product_rate<double>());
    }
    const runtime::Program network = on_random_rows("param W[192, d], b[192], U[192, 192], a[192], v[192], c\n"
                                                    "loss = square(y - v @ relu(U @ relu(W @ x + b) + a) - c)",
                                                    100'000, 64);
    print("network [192, 192], 100,000 x 64, single precision", network_rate<float>(network), product_rate<float>());
    print("the same in double precision", network_rate<double>(network), product_rate<double>());
    fmt::print("]\n");
}
