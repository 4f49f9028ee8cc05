#include "compiler/api/instance.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "tests/support.hpp"

#include <cmath>

namespace dcmc::tests {
namespace {

using runtime::Index;

/// Feature j holds `shift`, and j + 1 and 40 on top of it in rows j and j + 2. The last column is the dense y = row
/// - 3.
struct SparseFeatures {
    SparseFeatures(Index rows, int features, double shift) : data{rows} {
        for (int j = 0; j < features; ++j) {
            stored_rows.insert(stored_rows.end(), {j, j + 2});
            stored.insert(stored.end(), {j + 1.0, 40});
        }
        for (int j = 0; j < features; ++j) {
            data.columns.push_back(
                {nullptr, {std::span(stored_rows).subspan(2 * j, 2), std::span(stored).subspan(2 * j, 2), shift}});
        }
        Numbers y(rows);
        std::ranges::generate(y, [next = -3.0]() mutable { return next++; });
        data.columns.push_back({std::make_shared<const Numbers>(y)});
        data.place_of = [](Index row) { return fmt::format("row {}", row); };
    }

    [[nodiscard]] runtime::Term term_of(const std::string& loss) const {
        const Model::Parsed parsed("model", "features x[d]\nresponse y\nparam w[d]\nloss = " + loss);
        const Index features = std::ssize(data.columns) - 1;
        const std::vector<compiler::InputLayout> layout{{"x", 0, features}, {"y", features}};
        return compiler::lower(compiler::elaborate(parsed.source, parsed.syntax, layout, {}), data).terms.at(0);
    }

    std::vector<std::int32_t> stored_rows;
    Numbers stored;
    compiler::Dataset data;
};

struct SparseCase {
    std::string loss;
    double shift = 0;
    bool stays_sparse = true;
    /// The factor of one weight, from x and y.
    double (*factor)(double, double) = nullptr;
};

} // namespace

TEST_SUITE("lowering") {

    TEST_CASE("a function of sparse features keeps their pattern, where that is exact") {
        constexpr int features = 40;
        constexpr Index rows = 50;
        const std::vector<SparseCase> cases{
            {"w @ log(1 + x)", 0, true, [](double x, double) { return std::log1p(x); }},
            {"w @ abs(x)", -2.5, true, [](double x, double) { return std::abs(x); }},
            {"sum(w * square(x - 1)) / 2", 3, true, [](double x, double) { return (x - 1) * (x - 1) / 2; }},
            {"sum(w[j] * sqrt(x[j]) for j in 1..d)", 0, true, [](double x, double) { return std::sqrt(x); }},
            {"w @ (x / 4)", 1, true, [](double x, double) { return x / 4; }},
            {"w @ huber(x, 1 + abs(x))", 0, true, [](double x, double) { return x * x / 2; }},
            {"y * (w @ x)", 1, true, [](double x, double y) { return x * y; }},
            {"w @ (y * x)", 0, true, [](double x, double y) { return x * y; }},
            {"w @ (y * x)", 1, false, [](double x, double y) { return x * y; }},
            {"w @ exp(-x)", 0, false, [](double x, double) { return std::exp(-x); }}};
        Numbers w(features);
        std::ranges::generate(w, [random = Random(3, 0)]() mutable { return random.normal(); });
        for (const SparseCase& one : cases) {
            INFO(one.loss);
            const SparseFeatures table(rows, features, one.shift);
            const runtime::Term term = table.term_of(one.loss);
            const auto columns = term.basis->mixed_columns();
            const auto is_sparse = [](const runtime::DataColumn& column) { return column.sparse.rows.size() == 2; };
            CHECK(std::ranges::count_if(columns, is_sparse) == (one.stays_sparse ? features : 0));
            CHECK(term.columns.size() <= 1);
            const Numbers values = runtime::evaluate_rows(term, w);
            for (Index row = 0; row < rows; ++row) {
                double truth = 0;
                for (int j = 0; j < features; ++j) {
                    const double x = one.shift + (row == j ? j + 1 : 0) + (row == j + 2 ? 40 : 0);
                    truth += w[j] * one.factor(x, static_cast<double>(row) - 3);
                }
                CHECK(values[row] == near(truth, 1e-12));
            }
        }
    }

    TEST_CASE("a sparse feature that is not finite is named by its row, and filling in too many is refused") {
        const SparseFeatures table(50, 40, 0);
        check_contains(error_of([&] { (void)table.term_of("w @ log(x)"); }), {"not a finite number at row 1"});
        check_contains(error_of([&] { (void)table.term_of("w @ (1 / (x - 7))"); }), {"not a finite number at row 6"});
        check_contains(error_of([] { (void)SparseFeatures(200'000, 2000, 0).term_of("sum_squares(x - w)"); }),
                       {"fills in sparse columns"});
    }
}

} // namespace dcmc::tests
