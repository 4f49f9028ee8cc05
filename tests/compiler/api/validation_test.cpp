#include "compiler/api/folds.hpp"
#include "tests/support.hpp"

#include <algorithm>

namespace dcmc::tests {

TEST_SUITE("api") {

    TEST_CASE("leaving one out matches the closed form, with standardizing learned on the others") {
        Table table;
        table.add("y", Numbers{1, 2, 3, 10});
        const CrossValidation mean =
            Model("response y\nparam b\npsi = b\nloss = square(y - psi)").cross_validate(table, {.folds = 4});
        CHECK(mean.cells[0].loss == near(16.0 / 9 * 12.5)); // (n / (n - 1))^2 times the variance.
        const CrossValidation z =
            Model("data y : standardized\nparam b\nloss = square(y - b)").cross_validate(table, {.folds = 4});
        CHECK(std::ranges::max(z.cells[0].fold_losses) == near(96)); // (10 - 2)^2 / (2 / 3)
    }

    TEST_CASE("the cells of a grid score as they do alone, also where a fold lacks a level") {
        Random random(5, 0);
        Table table = table_of({"a", "b"}, 40, [&](int) { return Numbers{random.normal(), random.normal()}; });
        std::vector<std::string> shops(40, "north");
        std::fill_n(shops.begin(), 15, "south");
        shops[20] = "west";
        Numbers y = *table.columns[0].numbers;
        std::ranges::for_each(y, [&](double& value) { value += random.normal(); });
        table.add("shop", shops).add("y", y);
        const Model model("const lambda = 1, ridge = 1, delta = 1\nfeatures x[d] : standardized\nresponse y\n"
                          "param w[d], b\npsi = w @ x + b\nloss = huber(y - psi, delta)\n"
                          "regularizer = lambda * norm1(w) + ridge * sum_squares(w)\nsubject to mean(psi) <= -0.5");
        const CrossValidationPlan plan{
            {{"lambda", {"0.01", "1", "0.1"}}, {"delta", {"0.5", "2"}}, {"ridge", {"0.1", "1"}}}, 4, 1, "mae"};
        const CrossValidation all = model.cross_validate(table, plan);
        for (std::size_t c = 0; c < all.cells.size(); ++c) {
            const CrossValidation alone = model.cross_validate(table, {{}, 4, 1, "mae"}, all.settings_of(c));
            CHECK(all.cells[c].loss == near(alone.cells[0].loss, 1e-4));
        }
    }

    TEST_CASE("folds deal each label out evenly") {
        const Table table = sample("mislabelled_parts");
        const TableColumn& y = table.columns.back();
        const std::vector<int> folds = api::deal_folds(table.rows(), &y, 5, 1, 0);
        std::array<int, 5> counts{};
        for (int row = 0; row < table.rows(); ++row) {
            counts.at(folds[row]) += y.codes[row];
        }
        CHECK(std::ranges::max(counts) - std::ranges::min(counts) <= 1);
        CHECK(folds != api::deal_folds(table.rows(), &y, 5, 1, 1));
    }

    TEST_CASE("a grid finds the penalty, survives a failed cell, and does not depend on threads") {
        const Table table = sample("sparse");
        const CrossValidationPlan plan{
            {CrossValidationPlan::parse_axis("lambda=0.001..10:5,1/0.5"), {"weight", {"1", "[1, 2]"}}}};
        CHECK(plan.grid[0].values == std::vector<std::string>{"0.001", "0.01", "0.1", "1", "10", "1/0.5"});
        Settings settings;
        settings.solver.threads = 1;
        const CrossValidation result = gallery("lasso").cross_validate(table, plan, settings);
        CHECK(result.penalty_axis == 0);
        CHECK(result.cells.at(result.best.value_or(99)).values[0] == "0.1");
        check_contains(result.cells[1].failure, {"shapes do not match"});
        check_contains(result.summary() + result.to_json() + result.report(table),
                       {"<- best", "\"failed\"", "Coefficient path"});
        settings.solver.threads = 3;
        CHECK(gallery("lasso").cross_validate(table, plan, settings).cells[2].fold_losses ==
              result.cells[2].fold_losses);
    }
}

} // namespace dcmc::tests
