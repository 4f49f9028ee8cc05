// Long work on a thread of its own. It never touches Python: the caller waits in short spells, and between them sees
// signals and collects what the work has reported.

#pragma once

#include "compiler/api/dcmc.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>
#include <future>
#include <mutex>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <variant>
#include <vector>

namespace dcmc::python {

class Job {
public:
    using Result = std::variant<Fit, CrossValidation, std::string>;

    /// What the work has reported since the last look.
    struct News {
        std::vector<std::string> notes;
        /// Each MM step's start, objective, surrogate and Newton residuals.
        std::vector<std::tuple<int, double, double, std::vector<double>>> steps;
        /// The latest share of the work, stage and best objective.
        std::optional<std::tuple<double, std::string, std::optional<double>>> progress;
    };

    /// Which of the solver's reports to collect. Steps make the starts run one at a time.
    struct Interests {
        bool steps = false;
        bool progress = false;
    };

    Job(Settings settings, Interests interests, std::function<Result(const Settings&)> work) {
        // OpenMP's limit, which threadpoolctl sets, belongs to the calling thread. A new one would not inherit it.
        settings.solver.threads = settings.solver.threads > 0 ? settings.solver.threads : available_threads();
        listen(settings, interests);
        result_ = std::async(std::launch::async, std::move(work), std::move(settings));
    }

    Job(const Job&) = delete;
    Job& operator=(const Job&) = delete;
    ~Job() { stop(); }

    /// Whether the work has ended.
    [[nodiscard]] bool wait(double seconds) const {
        return result_.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::ready;
    }

    /// The work then ends as it does at a time limit.
    void stop() { stopped_ = true; }

    News take_news() {
        const std::scoped_lock lock(guard_);
        return std::exchange(news_, {});
    }

    /// Once only. It throws what the work threw.
    Result take_result() { return result_.get(); }

private:
    void listen(Settings& settings, Interests interests) {
        settings.solver.interrupt = &stopped_;
        settings.on_note = [this](const std::string& note) {
            const std::scoped_lock lock(guard_);
            news_.notes.push_back(note);
        };
        if (interests.steps) {
            settings.solver.on_step = [this](int start, const runtime::Step& step) {
                const std::scoped_lock lock(guard_);
                news_.steps.emplace_back(start, step.objective, step.surrogate, step.newton_residuals);
            };
        }
        if (interests.progress) {
            settings.solver.on_stage = [this](std::string_view stage, double objective) {
                const std::scoped_lock lock(guard_);
                stage_ = stage;
                objective_ = objective;
            };
            settings.solver.on_progress = [this](double share) {
                const std::scoped_lock lock(guard_);
                news_.progress = {std::clamp(share, 0.0, 1.0), stage_, objective_};
            };
        }
    }

    std::atomic<bool> stopped_ = false;
    std::mutex guard_;
    News news_;
    std::string stage_;
    std::optional<double> objective_;
    /// Last, so that its destructor waits for the work while the other members still exist.
    std::future<Result> result_;
};

} // namespace dcmc::python
