// Long work on a thread of its own. It never touches Python: the caller waits in short spells, and between them sees
// signals and collects what the work has reported. If the caller shares out batches, the work pauses at each.

#pragma once

#include "compiler/api/dcmc.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <future>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <tuple>
#include <utility>
#include <variant>
#include <vector>

namespace dcmc::python {

class Job {
public:
    using Result = std::variant<Fit, CrossValidation, Comparison, std::string>;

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
        bool batches = false;
    };

    Job(Settings settings, Interests interests, std::function<Result(const Settings&)> work) {
        // OpenMP's limit, which threadpoolctl sets, belongs to the calling thread. A new one would not inherit it.
        settings.solver.threads = settings.solver.threads > 0 ? settings.solver.threads : available_threads();
        listen(settings, interests);
        std::packaged_task<Result(const Settings&)> task(std::move(work));
        result_ = task.get_future();
        thread_ = std::jthread([this, run = std::move(task), armed = std::move(settings)]() mutable {
            run(armed);
            const std::scoped_lock lock(guard_);
            has_ended_ = true;
            changed_.notify_all();
        });
    }

    Job(const Job&) = delete;
    Job& operator=(const Job&) = delete;
    ~Job() { stop(); }

    /// Whether the work has ended. It returns early at a batch.
    [[nodiscard]] bool wait(double seconds) {
        std::unique_lock lock(guard_);
        changed_.wait_for(lock, std::chrono::duration<double>(seconds),
                          [&] { return has_ended_ || batch_ != nullptr; });
        return has_ended_;
    }

    /// The work then ends as it does at a time limit.
    void stop() {
        stopped_ = true;
        resume(false);
    }

    [[nodiscard]] bool is_paused() {
        const std::scoped_lock lock(guard_);
        return batch_ != nullptr;
    }

    /// That at which the work has paused. It is valid until `resume` or `stop`.
    const runtime::Batch& batch() {
        const std::scoped_lock lock(guard_);
        return batch_ != nullptr ? *batch_ : throw std::logic_error("the job is at no batch");
    }

    /// The work does what has not been delivered, and goes on.
    void resume(bool pauses_again) {
        const std::scoped_lock lock(guard_);
        pauses_ = pauses_ && pauses_again;
        batch_ = nullptr;
        changed_.notify_all();
    }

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
        if (interests.batches) {
            settings.solver.executor = [this](const runtime::Batch& offered) {
                std::unique_lock lock(guard_);
                if (pauses_ && batch_ == nullptr) { // Otherwise the call comes from within an item.
                    batch_ = &offered;
                    changed_.notify_all();
                    changed_.wait(lock, [&] { return batch_ == nullptr; });
                }
            };
        }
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
    std::condition_variable changed_;
    const runtime::Batch* batch_ = nullptr;
    bool pauses_ = true;
    bool has_ended_ = false;
    std::future<Result> result_;
    /// Last, so that its destructor waits for the work while the other members still exist.
    std::jthread thread_;
};

} // namespace dcmc::python
