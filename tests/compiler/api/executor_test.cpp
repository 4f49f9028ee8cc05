// Work that goes through an executor, as bytes and in another order, gives the bits of a plain run.

#include "tests/support.hpp"

#include <set>

namespace dcmc::tests {
namespace {

/// It does every other item, from the last, and leaves the rest to the caller.
class HalfExecutor {
public:
    HalfExecutor() {
        settings.solver.executor = [this](const runtime::Batch& batch) {
            if (std::exchange(is_busy_, true)) {
                return;
            }
            kinds.insert(batch.kind);
            for (auto place = std::ssize(batch.inputs) - 1; place >= 0; place -= 2) {
                batch.deliver(place, batch.work(place, batch.inputs[place]));
            }
            is_busy_ = false;
        };
        settings.solver.threads = 1;
        settings.solver.starts = 4;
    }

    [[nodiscard]] Settings plain() const {
        Settings own = settings;
        own.solver.executor = nullptr;
        return own;
    }

    Settings settings;
    std::set<std::string> kinds;

private:
    bool is_busy_ = false;
};

template <typename Result> std::string json_without_time(Result result) {
    result.seconds = 0;
    return result.to_json();
}

} // namespace

TEST_SUITE("api") {
    TEST_CASE("an executor changes no bit of a search or a bootstrap") {
        HalfExecutor half;
        half.settings.intervals = {"bootstrap", 0.5, 8};
        for (const std::string name : {"segmented", "scad", "least_trimmed_squares"}) {
            INFO(name);
            const Model model = gallery(name);
            const Table table = data_of(model);
            CHECK(json_without_time(model.solve(&table, half.settings)) ==
                  json_without_time(model.solve(&table, half.plain())));
        }
        CHECK(half.kinds == std::set<std::string>{"finalists", "hops", "resamples", "starts", "subsets"});
    }

    TEST_CASE("an executor changes no bit of a cross-validation") {
        HalfExecutor half;
        const Table table = sample("sparse");
        const CrossValidationPlan plan{.grid = {{"lambda", {"0.1", "1"}}, {"weight", {"1", "2"}}},
                                       .folds = 3,
                                       .is_nested = true,
                                       .has_path = true};
        CHECK(json_without_time(gallery("lasso").cross_validate(table, plan, half.settings)) ==
              json_without_time(gallery("lasso").cross_validate(table, plan, half.plain())));
        CHECK(half.kinds == std::set<std::string>{"cells", "folds"});
    }
}

} // namespace dcmc::tests
