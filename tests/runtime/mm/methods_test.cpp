// The paper's claims about its three algorithms.

#include "tests/support.hpp"

namespace dcmc::tests {

TEST_SUITE("mm") {

    TEST_CASE("the surrogate never rises, and stays above the objective") {
        const Table table = sample("example2");
        for (const Method method : {Method::Mm, Method::Mm1, Method::Mm2}) {
            const Fit fit = gallery("piecewise_affine").solve(&table, with_method(method));
            const std::vector<runtime::Step>& steps = fit.result.history;
            REQUIRE(steps.size() > 3);
            for (std::size_t k = 1; k < steps.size(); ++k) {
                CHECK(steps[k].surrogate <= steps[k - 1].surrogate + 1e-13);
                CHECK(steps[k].objective <= steps[k].surrogate + 1e-13);
            }
            CHECK(fit.result.iterations.newton <= 10 * fit.result.iterations.mm);
        }
    }

    TEST_CASE("Newton converges superlinearly") {
        const Table table = sample("parts");
        const Numbers residuals =
            gallery("logistic").solve(&table, with_method(Method::Mm1)).result.history[0].newton_residuals;
        REQUIRE(residuals.size() >= 4);
        const std::size_t last = residuals.size() - 1;
        CHECK(residuals[last] / residuals[last - 1] < 0.1 * residuals[last - 1] / residuals[last - 2]);
    }

    TEST_CASE("mm1 stays at a point that the others leave") {
        const Model model("param t start 1\nloss = t^2 / 2 - max(-t, 0)");
        const Fit stuck = model.solve(nullptr, with_method(Method::Mm1));
        CHECK(stuck.result.status == Status::NotStationary);
        CHECK(values_of(stuck, "t")[0] == near(0));
        for (const Method method : {Method::Auto, Method::Mm, Method::Mm2}) {
            CHECK(values_of(model.solve(nullptr, with_method(method)), "t")[0] == near(-1, 1e-4));
        }
    }

    TEST_CASE("all methods agree on convex models") {
        for (const auto& [name, data] :
             {std::pair{"quantile", "rents"}, {"simplex", "sparse"}, {"group_lasso", "sparse"}, {"svm", "parts"}}) {
            const Table table = sample(data);
            const Fit fit = gallery(name).solve(&table, with_method(Method::Mm2));
            CHECK(fit.result.status == Status::Optimal);
            CHECK(fit.result.objective == near(gallery(name).solve(&table).result.objective));
        }
    }
}

} // namespace dcmc::tests
