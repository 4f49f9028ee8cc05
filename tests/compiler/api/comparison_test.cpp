// The kinds of folds, the further metrics, and models side by side, against sums by hand.

#include "tests/support.hpp"

#include <cmath>

namespace dcmc::tests {
namespace {

constexpr auto shrunk_mean =
    "const c = 0\nresponse y\nparam m\npsi = m\nloss = square(y - m)\nregularizer = c * m^2\noutput miss = y - m";

} // namespace

TEST_SUITE("comparisons") {
    TEST_CASE("an ordered fold is predicted from the rows before it, and an output can be the metric") {
        const Table table = parse_table("t", "y\n1\n3\n5\n7\n20\n22\n");
        const CrossValidation found =
            Model(shrunk_mean)
                .cross_validate(table, {.folds = 2, .metric = "miss", .is_ordered = true, .has_path = true});
        CHECK(found.cells[0].fold_losses[0] == near(6 - 2));
        CHECK(found.cells[0].fold_losses[1] == near(21 - 4));
        CHECK(found.cells[0].params.at("m").values[0] == near(58.0 / 6));
        check_contains(error_of([&] { (void)Model(shrunk_mean).cross_validate(table, {.folds = 2, .metric = "mis"}); }),
                       {"'mis' is no output"});
    }

    TEST_CASE("pieces that a large penalty removes are back at a small one, with a single start") {
        const Table table = table_of({"x", "y"}, 60, [](int i) {
            return Numbers{1990.0 + i, 40 * std::abs(i - 29.5)};
        });
        Settings settings;
        settings.solver.starts = 1;
        const CrossValidation found =
            gallery("piecewise_affine_ridge").cross_validate(table, {.grid = {{"lambda", {"1e-9", "1e3"}}}}, settings);
        CHECK(found.cells[0].loss < 1e-6 * found.cells[1].loss);
    }

    TEST_CASE("a group is held out whole") {
        const Table table = parse_table("t", "y,g\n0,a\n6,b\n0,a\n6,b\n0,a\n6,b\n");
        Settings settings;
        settings.columns.groups = "g";
        CHECK(Model(shrunk_mean).cross_validate(table, {.folds = 2}, settings).cells[0].loss == near(36));
        check_contains(error_of([&] { (void)Model(shrunk_mean).cross_validate(table, {.folds = 3}, settings); }),
                       {"2 groups cannot make 3 folds"});
    }

    TEST_CASE("scores that would mislead bring a warning") {
        const Table table = parse_table("t", "y,g\n0,a\n6,b\n1,c\n7,a\n2,b\n5,c\n");
        std::string notes;
        Settings settings;
        settings.on_note = [&](const std::string& note) { notes += note; };
        const Model robust("const delta = 1\nresponse y\nparam m\npsi = m\nloss = huber(y - m, delta)");
        (void)robust.cross_validate(table, {.grid = {{"delta", {"1", "2"}}}, .folds = 2, .metric = "mae"}, settings);
        CHECK(notes.find("changes the loss") == std::string::npos);
        (void)robust.cross_validate(table, {.grid = {{"delta", {"1", "2"}}}, .folds = 2}, settings);
        check_contains(notes, {"'delta' changes the loss"});
        settings.columns.groups = "g";
        (void)Model("data g : class[L]\nresponse y\nparam a[L]\nloss = square(y - a[g])")
            .cross_validate(table, {.folds = 3}, settings);
        check_contains(notes, {"each level of 'g' is held out whole"});
    }

    TEST_CASE("the AUC counts the pairs that psi misorders, and half of the ties") {
        const Table table = parse_table("t", "x,y\n0,0\n1,1\n0,0\n1,1\n1,0\n2,1\n3,0\n3,1\n1,0\n2,0\n3,1\n4,1\n");
        const Model model("data x\nresponse y : sign\nparam t\npsi = x + t\nloss = softplus(-y * psi)");
        const CrossValidation found = model.cross_validate(table, {.folds = 2, .metric = "auc", .is_ordered = true});
        CHECK(found.cells[0].fold_losses[0] == near(1.5 / 4));
        CHECK(found.cells[0].fold_losses[1] == 0);
    }

    TEST_CASE("a nested choice does not see the fold that it is scored on") {
        // The mean is 10 until the last fold, where shrinking to 0 would win.
        const Table table = table_of({"y"}, 18, [](int i) { return Numbers{i < 12 ? 10.0 : -10.0}; });
        const CrossValidation found =
            Model(shrunk_mean)
                .cross_validate(table,
                                {.grid = {{"c", {"0", "1"}}}, .folds = 2, .is_ordered = true, .is_nested = true});
        CHECK(found.cells[found.best.value_or(0)].loss == near((25 + 225) / 2.0));
        CHECK(found.nested.value_or(CrossValidation::Cell()).loss == near(400 / 2.0));
    }

    TEST_CASE("models share their folds, and a grid goes to those with its constant") {
        const Table table = parse_table("t", "y\n1\n3\n5\n7\n20\n22\n");
        const std::vector models{Model("response y\nparam m\nloss = square(y - m)\nsubject to m == 0"),
                                 Model(shrunk_mean, "<i>.dcm")};
        const Comparison found =
            Model::compare(models, table, {.grid = {{"c", {"0", "9"}}}, .folds = 2, .is_ordered = true});
        CHECK(found.winner == 1);
        CHECK(found.models[0].difference == near(((37 - 17) + (442 - 290)) / 2.0));
        CHECK(found.models[0].difference_standard_error == near((152 - 20) / 2.0));
        CHECK(found.models[1].difference == 0);
        CHECK(found.report(table).find("<i>.dcm") == std::string::npos);
        check_contains(error_of([&] {
                           Model::compare(models, table, {.grid = {{"k", {"1"}}}, .folds = 2});
                       }),
                       {"no constant 'k'"});
    }
}

} // namespace dcmc::tests
