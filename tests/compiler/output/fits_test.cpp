#include "compiler/data/read/files.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/support.hpp"

namespace dcmc::tests {
namespace {

std::string fixture_text() {
    return data::read_file(path_of("tests/fixtures/fit_version_1.json"));
}

} // namespace

TEST_SUITE("output") {

    TEST_CASE("a version 1 fit opens whole, and predicts by its stored numbers") {
        const Fit fit = Fit::from_json(fixture_text());
        const auto after_version = [](const std::string& text) { return text.substr(text.find("\"status\"")); };
        CHECK(after_version(fit.to_json()) == after_version(fixture_text()));
        const Numbers& w = fit.params[0].original_scale;
        const Prediction prediction = fit.predict(parse_table("new", "COLOUR,extra,size\nred,x,10\nblue,x,0\n"));
        CHECK(prediction.psi[0][0] == near(10 * w[0] + w[1] + fit.params[1].original_scale[0]));
        CHECK(prediction.labels == std::vector<std::string>{"yes", "no"});
    }

    TEST_CASE("predict keeps a row for each row, and names what it cannot use") {
        const Fit fit = Fit::from_json(fixture_text());
        const auto predict = [&](const std::string& text, bool drop) {
            return fit.predict(parse_table("new", text), drop);
        };
        check_contains(predict("size,colour\nNA,red\n9,red\n", true).to_csv(), {"psi,label\nNA,\n", ",yes\n"});
        check_contains(error_of([&] { predict("size,colour\n1,green\n", false); }), {"new:2:", "'green'"});
        check_contains(error_of([&] { predict("size,other\n1,2\n", false); }), {"'colour'"});
        CHECK(predict("size,colour,y\n9,red,yes\n9,red,no\n", false).scores.at("error") == 0.5);
    }

    TEST_CASE("users' text stays text, in CSV and in a report") {
        const Table table = parse_table("t", "<script>x</script>,y\n1,=1+1\n2,\"-a,<b>\"\n");
        const Fit fit = gallery("svm").solve(&table);
        check_contains(fit.predict(table).to_csv(), {",'=1+1\n", ",\"'-a,<b>\"\n"});
        const std::string page = fit.report(&table);
        CHECK(page.find("<script") == std::string::npos);
        check_contains(page, {"&lt;script&gt;", "&lt;b&gt;"});
    }

    TEST_CASE("a damaged or newer fit is refused by name") {
        const auto with = [](const std::string& from, const std::string& to) {
            std::string text = fixture_text();
            return error_of([&] { Fit::from_json(text.replace(text.find(from), from.size(), to), "f.json"); });
        };
        check_contains(with("\"format_version\": 1", "\"format_version\": 2"), {"f.json", "newer"});
        check_contains(with("\"w\": [", "\"w\": [1, "), {"f.json", "damaged"});
        check_contains(with("\"levels\"", "\"level\""), {"f.json", "damaged"});
        check_contains(with("{", ""), {"f.json", "not valid JSON"});
        check_contains(with("\"w\": [", R"("\"]": )" + std::string(100'000, '[')), {"f.json", "nested"});
    }

    TEST_CASE("damage to a model, a table or a fit ends in a result or an Error") {
        Random random(7);
        const auto damaged = [&](std::string text) {
            const auto from = random.below(std::ssize(text));
            return text.replace(random.below(std::ssize(text)), random.below(4), text.substr(from, random.below(6)));
        };
        const std::string fit = fixture_text();
        const std::string model = gallery("multiclass").text();
        for (int trial = 0; trial < 300; ++trial) {
            CHECK_NOTHROW(fuzz::feed_fit(damaged(fit)));
            CHECK_NOTHROW(fuzz::feed_model(damaged(model)));
            CHECK_NOTHROW(fuzz::feed_table(damaged("Title\n\"a\";b;c\n1,5;x;NA\n# c\n2;\"y\";3\n4;x;5\n")));
        }
    }
}

} // namespace dcmc::tests
