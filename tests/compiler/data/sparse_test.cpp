// Sparse storage against the same numbers in full, which these tests write out by themselves.

#include "compiler/api/prepare.hpp"
#include "tests/support.hpp"

#include <cmath>

namespace dcmc::tests {
namespace {

using data::Index;

constexpr int sparse_rows = 900;
constexpr int sparse_features = 60;

std::string sparse_model(const std::string& coding, const std::string& more = "") {
    return fmt::format("features x[d]{}\nresponse y\n{}\nparam w[d], b\npsi = w @ x + b\nloss = square(y - psi)\n"
                       "regularizer = 0.01 * sum_squares(w)",
                       coding, more);
}

/// One table, as a LIBSVM file and in full. Feature 1 is in every row, 2 in none, 3 in the first only, and 4 has a
/// stored 0. Feature 1 is positive.
struct Twins {
    std::string text;
    Table full{.is_sparse = true};
    Table sparse;

    Twins() {
        Random random(5);
        std::vector<Numbers> columns(1 + sparse_features, Numbers(sparse_rows));
        for (int row = 0; row < sparse_rows; ++row) {
            text += fmt::format("{}", columns[0][row] = random.normal());
            for (int c = 1; c <= sparse_features; ++c) {
                if (c == 1 || (c == 3 && row == 0) || (c > 3 && random.uniform() < 0.1)) {
                    columns[c][row] = c == 4 && row % 2 == 0 ? 0 : 1 + static_cast<double>(random.below(4));
                    text += fmt::format(" {}:{}", c, columns[c][row]);
                }
            }
            text += "\n";
        }
        for (int c = 0; c <= sparse_features; ++c) {
            full.add(c == 0 ? "label" : fmt::format("feature {}", c), columns[c]);
        }
        sparse = parse_table("t", text, {.keeps_sparse = true});
    }
};

api::Instance instance_of(const Model::Parsed& parsed, const Table& table, const data::Rows& rows) {
    return api::instantiate(parsed, api::select(parsed, table, {}).encoding, table, rows, {});
}

data::Rows every_nth_row(Index rows, Index step) {
    data::Rows some;
    for (Index row = step - 1; row < rows; row += step) {
        some.push_back(row);
    }
    return some;
}

Index count_sparse(const compiler::Dataset& data) {
    return std::ranges::count(data.columns, nullptr, &runtime::DataColumn::dense);
}

void check_close(const Numbers& found, const Numbers& expected, double tolerance = 1e-12) {
    REQUIRE(found.size() == expected.size());
    double worst = 0;
    for (std::size_t k = 0; k < found.size(); ++k) {
        const double error = std::abs(found[k] - expected[k]) / (1 + std::abs(expected[k]));
        worst = error <= worst ? worst : error;
    }
    CHECK(worst <= tolerance);
}

void check_same_columns(const compiler::Dataset& found, const compiler::Dataset& expected) {
    REQUIRE(found.columns.size() == expected.columns.size());
    for (std::size_t c = 0; c < found.columns.size(); ++c) {
        check_close(*found.columns[c].in_full(found.rows), *expected.columns[c].dense);
    }
    CHECK(*found.weights == *expected.weights);
}

/// A fit with made-up parameters, which needs no solver.
Fit fit_at_sines(const std::string& model, const Table& table, const Settings& settings = {}) {
    const Model::Parsed parsed("m.dcm", model);
    Fit fit;
    const api::Instance instance = api::prepare(parsed, &table, settings, fit);
    fit.result.status = Status::Optimal;
    for (Index j = 0; j < instance.model.parameter_count; ++j) {
        fit.result.parameters.push_back(std::sin(static_cast<double>(j + 1)));
    }
    fit.params = api::estimates_of(instance, fit.result);
    fit.encoding = instance.encoding;
    return fit;
}

Table table_of_words(int rows, const std::function<std::string(int)>& word) {
    std::vector<std::string> words(rows);
    std::ranges::generate(words, [&, row = 0]() mutable { return word(row++); });
    return table_of({"y"}, rows, [](int row) { return Numbers{std::cos(row)}; }).add("shop", words);
}

} // namespace

TEST_SUITE("data") {

    TEST_CASE("a LIBSVM table has the file's cells, and has them in full unless it is asked to keep sparse") {
        const Twins twins;
        const Table released = parse_table("t", twins.text);
        REQUIRE(twins.sparse.columns.size() == twins.full.columns.size());
        for (std::size_t c = 0; c < twins.full.columns.size(); ++c) {
            const TableColumn& column = twins.sparse.columns[c];
            Numbers cells(column.rows());
            std::ranges::generate(cells, [&, row = 0]() mutable { return column.number(row++); });
            CHECK(column.name == twins.full.columns[c].name);
            CHECK((column.numbers == nullptr) == (c > 1));
            CHECK(cells == *twins.full.columns[c].numbers);
            CHECK(*released.columns[c].numbers == cells);
        }
        CHECK(parse_table("t", "1 0:2 3:1\n2\n", {.keeps_sparse = true}).columns[1].name == "feature 0");
        check_contains(error_of([] { parse_table("t", "1 1:1\n2 99999999:1\n"); }), {"t:2:", "4000000"});
    }

    TEST_CASE("sparse features encode as dense ones do, standardized or not, weighted or not, on any of the rows") {
        const Twins twins;
        for (const char* coding : {"", " : standardized"}) {
            for (const char* more : {"", "weights v = \"feature 1\"", "data u = \"feature 5\""}) {
                const Model::Parsed parsed("m.dcm", sparse_model(coding, more));
                for (const Index step : {1, 2}) {
                    const data::Rows rows = every_nth_row(sparse_rows, step);
                    const api::Instance found = instance_of(parsed, twins.sparse, rows);
                    check_same_columns(found.data, instance_of(parsed, twins.full, rows).data);
                    CHECK(count_sparse(found.data) == sparse_features - (more[0] == 'd' ? 2 : 1));
                }
                const data::Rows few = every_nth_row(sparse_rows, 10);
                CHECK(count_sparse(instance_of(parsed, twins.sparse, few).data) == 0);
            }
        }
    }

    TEST_CASE("indicators are those that one would write out, and only common levels are dense") {
        constexpr int rows = 3000;
        constexpr int levels = 40;
        const auto level_of = [](int row) { return row % 2 == 0 ? 7 : row * 7 / 2 % levels; };
        const Table words = table_of_words(rows, [&](int row) { return fmt::format("s{:02}", level_of(row)); });
        std::vector<std::string> names{"y"};
        names.resize(levels, "indicator");
        const Table written = table_of(names, rows, [&](int row) {
            Numbers cells(levels);
            cells[level_of(row)] = 1;
            cells[0] = std::cos(row);
            return cells;
        });
        for (const char* coding : {"", " : standardized"}) {
            const Model::Parsed parsed("m.dcm", sparse_model(coding));
            for (const Index step : {1, 3}) {
                const api::Instance found = instance_of(parsed, words, every_nth_row(rows, step));
                check_same_columns(found.data, instance_of(parsed, written, every_nth_row(rows, step)).data);
                CHECK(count_sparse(found.data) == levels - 2);
            }
        }
    }

    TEST_CASE("a fit predicts, scores, unscales and reports sparse rows as it does dense ones") {
        const Twins twins;
        const Fit fit = Fit::from_json(fit_at_sines(sparse_model(" : standardized"), twins.sparse).to_json());
        const Prediction found = fit.predict(twins.sparse);
        CHECK(found.scores.at("mse") == near(fit.predict(twins.full).scores.at("mse"), 1e-12));
        Numbers from_raw_columns(sparse_rows, fit.params[1].original_scale.at(0));
        for (int row = 0; row < sparse_rows; ++row) {
            for (int c = 0; c < sparse_features; ++c) {
                from_raw_columns[row] += fit.params[0].original_scale[c] * twins.full.columns[c + 1].number(row);
            }
        }
        check_close(found.psi[0], from_raw_columns);
        check_close(fit.params[0].original_scale,
                    fit_at_sines(sparse_model(" : standardized"), twins.full).params[0].original_scale);
        check_contains(fit.report(&twins.sparse), {"Residuals"});

        std::string narrow;
        for (int row = 0; row < sparse_rows; ++row) {
            narrow += row == 1 ? "0 5:2\n" : "0\n";
        }
        const Numbers psi = fit.predict(parse_table("new", narrow, {.keeps_sparse = true})).psi[0];
        CHECK(psi[0] == near(fit.params[1].original_scale[0], 1e-12));
        CHECK(psi[1] - psi[0] == near(2 * fit.params[0].original_scale[4], 1e-12));
    }

    TEST_CASE("a sparse column can be categorical, and can have a chosen missing value") {
        Twins twins;
        for (const char* word : {"4", "0"}) {
            twins.sparse.missing_words = twins.full.missing_words = std::vector<std::string>{word};
            const Settings settings{.columns = {.features = {"feature 5", "feature 6"},
                                                .categorical = {"feature 5"},
                                                .drop_missing = true}};
            const Fit found = fit_at_sines(sparse_model(""), twins.sparse, settings);
            const Fit expected = fit_at_sines(sparse_model(""), twins.full, settings);
            CHECK(found.dropped_rows > 0);
            CHECK(found.dropped_rows == expected.dropped_rows);
            CHECK(found.params[0].labels == expected.params[0].labels);
        }
    }

    TEST_CASE("a sparse matrix from memory is checked, and its cells that are not finite are missing") {
        const auto error_for = [](const CompressedColumns& matrix) {
            return error_of([&] { Table().add("y", Numbers(9)).add_sparse({"a", "b"}, matrix); });
        };
        CHECK(error_for({9, {0, 2, 2}, {0, 8}, {1, 2}}) == "no error");
        check_contains(error_for({8, {0, 0, 0}}), {"8 rows", "9"});
        for (const std::vector<std::int64_t>& starts :
             {std::vector<std::int64_t>{0, 2}, {0, 3, 2}, {1, 1, 2}, {0, 1, 1}}) {
            check_contains(error_for({9, starts, {0, 8}, {1, 2}}), {"3 starts"});
        }
        for (const std::vector<std::int32_t>& rows : {std::vector{3, 3}, {4, 3}, {-1, 3}, {3, 9}}) {
            check_contains(error_for({9, {0, 0, 2}, rows, {1, 2}}), {"'b'", "do not rise"});
        }
        Table table;
        table.add_sparse({"a", "b"}, {9, {0, 1, 2}, {4, 2}, {1, std::nan("")}}).add("y", Numbers(9));
        CHECK(table.columns[0].number(4) == 1);
        check_contains(error_of([&] { Model(sparse_model("")).check(&table); }), {"'b'", "missing"});
    }

    TEST_CASE("thousands of levels are indicators, but identifiers and dates are refused at any size") {
        constexpr int rows = 6000;
        const auto verdict = [](const std::function<std::string(int)>& word) {
            const Table table = table_of_words(rows, word);
            return error_of([&] { Model(sparse_model("")).check(&table); });
        };
        CHECK(verdict([](int row) { return fmt::format("s{}", row % 2000); }) == "no error");
        check_contains(verdict([](int row) { return fmt::format("s{}", row % 4000); }), {"identifier"});
        check_contains(verdict([](int row) { return row % 4 == 0 ? fmt::format("s{}", row) : "guest"; }),
                       {"identifier"});
        check_contains(verdict([](int row) {
                           return row == 0 ? "never"
                                           : fmt::format("{}-0{}-1{}", 1900 + row % 101, 1 + row % 3, row % 5);
                       }),
                       {"date"});
    }

    TEST_CASE("many numeric codes are told apart, and the summary of their fit stays short") {
        constexpr int codes = 1500;
        const Table table = table_of({"y", "code"}, 2 * codes, [](int row) {
            return Numbers{std::cos(row), row == codes ? -0.0 : 0.25 * (row % codes)};
        });
        const Fit fit = fit_at_sines(sparse_model(""), table, {.columns = {.categorical = {"code"}}});
        const Numbers w = values_of(fit, "w");
        REQUIRE(w.size() == codes - 1);
        Numbers expected(table.rows(), values_of(fit, "b")[0]);
        for (int row = 0; row < table.rows(); ++row) {
            expected[row] += row % codes == 0 ? 0 : w[row % codes - 1];
        }
        check_close(fit.predict(table).psi[0], expected);
        CHECK(std::ranges::count(fit.summary(), '\n') < 100);
    }
}

} // namespace dcmc::tests
