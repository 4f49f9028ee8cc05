// Runs a request through the public interface. Results go to standard output or to files; notes, progress and errors go
// to standard error.

#include "compiler/cli/heap.hpp"
#include "compiler/cli/messages.hpp"
#include "compiler/cli/progress.hpp"
#include "compiler/cli/request.hpp"
#include "compiler/cli/signals.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <fmt/format.h>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::cli {
namespace {

struct UsageError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Command {
public:
    explicit Command(Request request) : request_(std::move(request)) {
        Settings& settings = request_.settings;
        settings.on_note = [this](const std::string& text) { note(text); };
        settings.solver.interrupt = &StopSignals::stop_requested();
        if (request_.verbose) {
            settings.solver.on_step = [steps = std::map<int, int>()](int start, const runtime::Step& step) mutable {
                print_message("start {} step {}: objective {:.12g}  surrogate {:.12g}  Newton residuals {:.1e}\n",
                              start + 1, ++steps[start], step.objective, step.surrogate,
                              fmt::join(step.newton_residuals, " "));
            };
        } else if (!request_.quiet) {
            settings.solver.on_stage = [this](std::string_view stage, double objective) {
                progress_.set_stage(stage, objective);
            };
            settings.solver.on_progress = [this](double share) { progress_.show(share); };
        }
    }

    int run() {
        if (request_.command == "gallery") {
            return show_gallery();
        }
        check_files();
        if (request_.command == "predict") {
            return predict();
        }
        const Model model = Model::load(request_.file);
        const bool only_looks = request_.command == "check" || request_.command == "explain";
        if (model.needs_data() && request_.data.empty() && !only_looks) {
            throw UsageError(fmt::format("{} reads data: give them with --data FILE", request_.file));
        }
        Settings& settings = request_.settings;
        const Point point = request_.point.empty() ? Point() : read_point(request_.point);
        const Table* table = read_data(
            [&](const ReadOptions& options) { return model.read_table(request_.data, options, settings.columns); });
        prepare_heap_for_fitting();
        if (only_looks) {
            const bool checks = request_.command == "check";
            const std::string text =
                checks ? model.check(table, settings) : model.explain(table, settings, request_.dot);
            write_file("-", checks && request_.quiet ? "" : text);
            return Solved;
        }
        signals_.emplace();
        if (request_.command == "certify") {
            return deliver(model.certify(table, point, settings_after_reading()), table);
        }
        if (request_.command == "solve" && !settings.columns.groups.empty() && settings.intervals.method.empty()) {
            note("warning: without --intervals, --groups only keeps its column from being a feature");
        }
        settings.init = point;
        if (!request_.rivals.empty()) {
            return compare(model, *table);
        }
        return request_.command == "cv" ? cross_validate(model, *table)
                                        : deliver(model.solve(table, settings_after_reading()), table);
    }

private:
    /// `Settings::on_note` passes only text, in which "warning: " marks what --quiet must still show.
    void note(const std::string& text) {
        progress_.clear();
        const bool is_warning = text.find("warning: ") != std::string::npos;
        if (is_warning || !request_.quiet) {
            print_message("{}{}\n", is_warning ? "" : "note: ", text);
        }
    }

    /// A model's first line is a comment that describes it.
    [[nodiscard]] int show_gallery() const {
        if (const std::string& name = request_.file; !name.empty()) {
            const std::size_t start = name.starts_with(gallery_prefix) ? gallery_prefix.size() : 0;
            write_file("-", Model::from_gallery(name.substr(start)).text());
            return Solved;
        }
        const std::vector<std::string> names = gallery_names();
        const std::size_t width = std::ranges::max(names, {}, &std::string::size).size();
        std::string list;
        for (const std::string& name : names) {
            const std::string text = Model::from_gallery(name).text();
            const std::size_t start = text.find_first_not_of("# ");
            list += fmt::format("{:{}}  {}\n", name, width, text.substr(start, text.find('\n') - start));
        }
        write_file("-", list);
        return Solved;
    }

    /// Before any work: an output must be writable, and must not be an input or another output.
    void check_files() const {
        std::vector<std::string> taken = request_.rivals;
        taken.insert(taken.end(), {request_.file, request_.data});
        if (std::ranges::count(taken, "-") + (request_.point == "-" ? 1 : 0) > 1) {
            throw UsageError("only one file can come from standard input");
        }

        const std::size_t protected_inputs = taken.size(); // The point is not one, so that --init and --out may agree.
        for (const std::string& output : {request_.out, request_.report, request_.refit, request_.table}) {
            for (std::size_t k = 0; k < taken.size() && !output.empty(); ++k) {
                const bool same_name = taken[k] == output && (output != "-" || k >= protected_inputs);
                if (same_name || would_overwrite(output, taken[k])) {
                    throw UsageError(fmt::format("writing {} would overwrite {}", output,
                                                 k < protected_inputs ? "an input" : "another output"));
                }
            }
            if (!output.empty()) {
                require_writable(output);
                taken.push_back(output);
            }
        }
    }

    const Table* read_data(const std::function<Table(const ReadOptions&)>& read) {
        if (request_.data.empty()) {
            return nullptr;
        }
        ReadOptions options = request_.read;
        options.threads = request_.settings.solver.threads;
        options.keeps_sparse = true;
        const auto start = std::chrono::steady_clock::now();
        table_ = read(options);
        reading_seconds_ = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
        for (const std::string& guess : table_.notes) {
            note(guess);
        }
        return &table_;
    }

    /// The time limit of a single fit includes reading the data.
    [[nodiscard]] Settings settings_after_reading() const {
        Settings settings = request_.settings;
        settings.solver.time_limit = std::max(settings.solver.time_limit - reading_seconds_, 0.0);
        return settings;
    }

    /// The summary gives way when standard output carries a file.
    void show(const std::string& summary) {
        progress_.clear();
        if (request_.quiet) {
            return;
        }
        if (request_.out == "-" || request_.report == "-" || request_.refit == "-" || request_.table == "-") {
            print_message("{}", summary);
        } else {
            write_file("-", summary);
        }
    }

    static int exit_code(bool solved) {
        if (StopSignals::stop_requested()) {
            return StopSignals::exit_code();
        }
        return solved ? Solved : NotSolved;
    }

    int deliver(Fit fit, const Table* table) {
        fit.settings.solver.time_limit = request_.settings.solver.time_limit; // As given, not what reading left.
        if (!request_.out.empty()) {
            fit.save(request_.out);
        }
        if (!request_.table.empty()) {
            write_file(request_.table, fit.to_table());
        }
        show(fit.summary());
        if (request_.quiet && !is_solved(fit.result.status)) {
            print_message("{}\n", name_of(fit.result.status));
        }
        if (!request_.report.empty()) {
            write_file(request_.report, fit.report(table));
        }
        return exit_code(is_solved(fit.result.status));
    }

    /// Fits the chosen cell on all rows, if that is asked for. False if there is no such cell, or its fit is not
    /// solved.
    bool refit(const Model& model, const CrossValidation& validation, const Table& table) {
        const std::optional<std::size_t> chosen =
            request_.refit_simplest ? validation.one_standard_error : validation.best;
        if (!chosen) {
            print_message("every cell failed: {}\n", validation.cells[0].failure);
        }
        if (!chosen || request_.refit.empty() || StopSignals::stop_requested()) {
            return chosen.has_value();
        }
        Settings settings = validation.settings_of(*chosen);
        settings.solver.interrupt = &StopSignals::stop_requested();
        const Fit fit = model.solve(&table, settings);
        fit.save(request_.refit);
        show("\nThe chosen cell on all rows:\n" + fit.summary());
        return is_solved(fit.result.status);
    }

    int compare(const Model& first, const Table& table) {
        std::vector<Model> models{first};
        std::ranges::transform(request_.rivals, std::back_inserter(models), Model::load);
        const Comparison comparison = Model::compare(models, table, request_.plan, request_.settings);
        if (!request_.out.empty()) {
            write_file(request_.out, comparison.to_json());
        }
        show(comparison.summary());
        const std::size_t winner = comparison.winner.value_or(0);
        const bool solved = refit(models[winner], comparison.models[winner].validation, table);
        if (!request_.report.empty() && !StopSignals::stop_requested()) {
            signals_.reset();
            write_file(request_.report, comparison.report(table));
        }
        return exit_code(solved);
    }

    int cross_validate(const Model& model, const Table& table) {
        const CrossValidation validation = model.cross_validate(table, request_.plan, request_.settings);
        if (!request_.out.empty()) {
            write_file(request_.out, validation.to_json());
        }
        show(validation.summary());
        const bool solved = refit(model, validation, table);
        if (!request_.report.empty() && !StopSignals::stop_requested()) {
            signals_.reset(); // The report's own fits cannot be stopped, and all else is saved.
            write_file(request_.report, validation.report(table));
        }
        return exit_code(solved);
    }

    int predict() {
        const Fit fit = Fit::load(request_.file);
        if (!is_solved(fit.result.status)) {
            note(fmt::format("warning: the fit's status is {}", name_of(fit.result.status)));
        }
        if (read_data([&](const ReadOptions& options) { return fit.read_table(request_.data, options); }) == nullptr) {
            throw UsageError("give the rows to predict with --data FILE");
        }
        const Prediction prediction = fit.predict(table_, request_.settings.columns.drop_missing);
        for (const std::string& text : prediction.notes) {
            note(text);
        }
        write_file(request_.out.empty() ? "-" : request_.out, prediction.to_csv());
        if (const auto dropped = std::ranges::count_if(prediction.psi[0], [](double psi) { return std::isnan(psi); })) {
            note(fmt::format("{} of {} rows have a missing value, and are written as NA", dropped, table_.rows()));
        }
        note_scores(prediction);
        return Solved;
    }

    void note_scores(const Prediction& prediction) {
        const std::map<std::string, std::string> names{{"loss", "mean loss"},
                                                       {"mse", "mean squared error"},
                                                       {"mae", "mean absolute error"},
                                                       {"error", "classification error"}};
        std::vector<std::string> scores;
        for (const auto& [metric, value] : prediction.scores) {
            scores.push_back(fmt::format("{} {:.6g}", names.at(metric), value));
        }
        if (!scores.empty()) {
            note(fmt::format("against the response: {}", fmt::join(scores, ", ")));
        } else if (!prediction.unscored.empty()) {
            note("the response is not scored: " + prediction.unscored);
        }
    }

    Request request_;
    Table table_;
    double reading_seconds_ = 0;
    ProgressBar progress_;
    std::optional<StopSignals> signals_;
};

} // namespace

int run(Request request) {
    try {
        return Command(std::move(request)).run();
    } catch (const UsageError& error) {
        print_message("dcmc: {}\n", error.what());
        return BadUsage;
    } catch (const Error& error) {
        print_message("{}\n", error.what());
    } catch (const std::bad_alloc&) {
        write_message("dcmc: error: out of memory\n");
    } catch (const std::exception& error) {
        print_message("dcmc: internal error: {}\n", error.what());
    }
    return BadInput;
}

} // namespace dcmc::cli
