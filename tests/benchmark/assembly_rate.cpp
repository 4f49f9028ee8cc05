// Prints, as JSON, the rate of a pass that assembles a dense Newton matrix beside that of Eigen's
// matrix product. A pass over N rows of width W counts N W (W + 1) operations, and is timed whole.

#include "compiler/api/instance.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/evaluation/expansion.hpp"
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

double assembly_rate(Index rows, Index features) {
    Table table;
    table.add_matrix("x", Matrix(Matrix::Random(rows, features))).add_matrix("y", Matrix(Matrix::Random(rows, 1)));
    const Model::Parsed parsed("model", "features x[d]\nresponse y\nparam w[d], b\nloss = square(y - w @ x - b)");
    const api::Selection selection = api::select(parsed, table, {});
    const api::Instance instance = api::instantiate(parsed, selection.encoding, table, selection.rows, {});
    const runtime::Program program = compiler::lower(instance.model, instance.data);
    const runtime::Problem problem = runtime::scale(program);
    runtime::Evaluator evaluator(problem, 1);
    const auto system = runtime::dense_system(problem);
    runtime::Expansion expansion(evaluator, runtime::Vector::Ones(problem.size()), {});
    return rate_of(static_cast<double>(rows * problem.size() * (problem.size() + 1)),
                   [&] { system->pull(expansion, runtime::Precision::Double); });
}

} // namespace

int main() { // NOLINT(bugprone-exception-escape)
    constexpr Index size = 768;
    const Matrix a = Matrix::Random(size, size);
    Matrix b(size, size);
    const double product = rate_of(2.0 * size * size * size, [&] { b.noalias() = a * a; });
    for (const Index features : {20, 50, 200}) {
        fmt::print(R"({}{{"case": "20,000 x {}", "assembly": {}, "product": {}}})", features == 20 ? "[" : ", ",
                   features, assembly_rate(20'000, features), product);
    }
    fmt::print("]\n");
}
