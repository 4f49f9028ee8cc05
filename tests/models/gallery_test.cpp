#include "compiler/data/read/files.hpp"
#include "tests/support.hpp"

#include <filesystem>

namespace dcmc::tests {

TEST_SUITE("gallery") {

    TEST_CASE("every model solves on the data that its comment names, and certify agrees") {
        for (const auto& entry : std::filesystem::directory_iterator(path_of("models"))) {
            if (entry.path().extension() != ".dcm") {
                continue;
            }
            INFO(entry.path().string());
            const Model model = Model::load(entry.path());
            const Table table = model.needs_data() ? data_of(model) : Table();
            const Table* data = model.needs_data() ? &table : nullptr;
            const Fit fit = model.solve(data, with_method(Method::Auto, 2));
            CHECK(fit.result.status <= Status::Stationary);
            CHECK(fit.result.certificate.residual <= fit.result.certificate.tolerance);
            CHECK(model.certify(data, Fit::from_json(fit.to_json()).point()).result.status == fit.result.status);
            check_contains(model.explain(data), {"The graph"});
            check_contains(fit.report(data), {"</html>"});
            check_contains(data::read_file(path_of("models/README.md")),
                           {"| `" + entry.path().stem().string() + "` | "});
        }
    }

    TEST_CASE("the truncated hinge resists mislabelled rows, and the hinge does not") {
        const Table training = sample("mislabelled_parts");
        const auto error = [&](const std::string& name) {
            return gallery(name).solve(&training).predict(sample("parts")).scores.at("error");
        };
        CHECK(error("truncated_hinge") < 0.07);
        CHECK(error("svm") > 0.15);
    }

    TEST_CASE("sparse penalties find the true support, with exact zeros") {
        const Table table = sample("sparse");
        for (const char* name : {"scad", "mcp", "capped_l1", "transformed_l1", "log_penalty"}) {
            const Numbers w = values_of(gallery(name).solve(&table), "w");
            for (int j = 0; j < 24; ++j) {
                CHECK_MESSAGE((w[j] != 0) == (j < 4 || (j >= 12 && j < 15)), std::string(name), j);
            }
        }
    }
}

} // namespace dcmc::tests
