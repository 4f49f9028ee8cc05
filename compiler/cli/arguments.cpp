// The subcommands and their flags, with their help and their checks. Flags that several subcommands share are added by
// one function for each group.

#include "compiler/cli/request.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <iostream>
#include <iterator>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace dcmc::cli {
namespace {

using Words = std::vector<std::string>;

/// Far above any sensible use. They catch a slip before it claims memory for each thread, start or repeat.
constexpr int most_threads = 1024;
constexpr int most_starts = 100'000;
constexpr int most_repeats = 1000;
/// The help's first column, which holds most flags with their values.
constexpr std::size_t flag_column_width = 32;

/// A flag with a value that may be repeated.
template <typename Target>
CLI::Option* add_list(CLI::App& command, const std::string& name, Target& target, const std::string& help) {
    return command.add_option(name, target, help)->allow_extra_args(false);
}

/// A flag whose value is one of some words.
template <typename Target, typename Value = Target>
CLI::Option* add_choice(CLI::App& command, const std::string& name, Target& target,
                        const std::vector<std::pair<std::string, Value>>& choices, const std::string& help) {
    std::string words;
    for (const auto& [word, value] : choices) {
        words += (words.empty() ? "" : "|") + word;
    }
    const auto choose = [=, &target](const std::string& given) {
        const auto found = std::ranges::find(choices, given, &std::pair<std::string, Value>::first);
        if (found == choices.end()) {
            throw CLI::ValidationError(name, "'" + given + "' is not one of " + words);
        }
        target = found->second;
    };
    return command.add_option_function<std::string>(name, choose, help)->type_name(words);
}

CLI::Option* add_character(CLI::App& command, const std::string& name, std::optional<char>& target,
                           const std::string& help) {
    const auto choose = [name, &target](const std::string& given) {
        const std::map<std::string, char> names{{"tab", '\t'},  {"\\t", '\t'},      {"space", ' '},
                                                {"comma", ','}, {"semicolon", ';'}, {"none", '\0'}};
        if (!names.contains(given) && (given.size() != 1 || given == "\"")) {
            throw CLI::ValidationError(name, "give one character, or tab, space or none");
        }
        target = names.contains(given) ? names.at(given) : given[0];
    };
    return command.add_option_function<std::string>(name, choose, help)->type_name("CHAR");
}

CLI::Validator between(double least, double most, const std::string& wanted) {
    return {[=](const std::string& text) {
                char* end = nullptr;
                const double value = std::strtod(text.c_str(), &end);
                const bool fits = !text.empty() && *end == '\0' && value >= least && value <= most;
                return fits ? "" : "'" + text + "' is not " + wanted;
            },
            ""};
}

CLI::Validator at_least(double least, const std::string& wanted) {
    return between(least, std::numeric_limits<double>::infinity(), wanted);
}

CLI::Validator positive() {
    return at_least(std::numeric_limits<double>::min(), "a positive number");
}

/// CLI11 reads 010 as octal, and a number that is too large as the largest. This hands it plain digits.
CLI::Validator in_decimal() {
    return {[](std::string& text) -> std::string {
                const std::string given = CLI::detail::trim_copy(text);
                const char* end = given.data() + given.size();
                std::uint64_t value = 0;
                const auto [stop, fault] = std::from_chars(given.data() + (given.starts_with('+') ? 1 : 0), end, value);
                if (fault == std::errc::result_out_of_range) {
                    return "'" + given + "' is too large";
                }
                text = fault == std::errc() && stop == end ? std::to_string(value) : given;
                return "";
            },
            ""};
}

void add_reading_flags(CLI::App& command, Request& request) {
    const std::string group = "Reading the data (what is left out is guessed)";
    const std::vector<std::pair<std::string, bool>> yes_or_no{{"yes", true}, {"no", false}};
    ReadOptions& read = request.read;
    command.add_option("--data", request.data, "The table; - is standard input")->type_name("FILE");
    add_choice(command, "--missing", request.settings.columns.drop_missing, {{"error", false}, {"drop", true}},
               "What to do with a row that has a missing value (default: error)");
    command
        .add_option_function<Words>(
            "--missing-values", [&read](const Words& words) { read.missing_words = words; },
            "The words for a missing value, instead of NA, NaN, ? and the like")
        ->allow_extra_args(false)
        ->delimiter(',')
        ->type_name("WORDS")
        ->group(group);
    command.add_option("--sheet", read.sheet, "The sheet of a workbook, or the file of a zip archive")
        ->type_name("NAME")
        ->group(group);
    add_character(command, "--delimiter", read.delimiter, "What separates columns; space is any run of blanks")
        ->group(group);
    add_choice<std::optional<char>, char>(command, "--decimal", read.decimal, {{".", '.'}, {",", ','}},
                                          "The decimal mark")
        ->group(group);
    add_choice(command, "--thousands", read.thousands, yes_or_no, "Whether digits may be grouped")
        ->each([&read](const std::string&) { read.insists_on_thousands = true; })
        ->group(group);
    add_choice(command, "--header", read.header, yes_or_no, "Whether the first row names the columns")->group(group);
    add_choice(command, "--units-row", read.units_row, yes_or_no, "Whether the row under the header holds units")
        ->group(group);
    add_choice(command, "--index-column", read.index_column, yes_or_no, "Whether the first column names the rows")
        ->group(group);
    command
        .add_option_function<int>(
            "--skip", [&read](int lines) { read.skip = lines; }, "Lines above the table")
        ->transform(in_decimal())
        ->check(at_least(0, "0 or more"))
        ->type_name("N")
        ->group(group);
    add_character(command, "--comment", read.comment, "What starts a comment line, or none")->group(group);
    add_choice<std::optional<bool>, bool>(command, "--format", read.libsvm, {{"csv", false}, {"libsvm", true}},
                                          "The format")
        ->group(group);
    command.add_option("--encoding", read.encoding, "The text's encoding")
        ->type_name("")
        ->transform(CLI::IsMember({"utf-8", "utf-16le", "utf-16be", "windows-1252"}, CLI::ignore_case))
        ->group(group);
    command.add_flag("-q,--quiet", request.quiet, "Print no notes, progress or summary");
}

CLI::App& add_model_command(CLI::App& app, const std::string& name, const std::string& help, Request& request) {
    CLI::App& command = *app.add_subcommand(name, help);
    const std::string group = "Choosing columns (by name, or by position from 1)";
    ColumnChoice& columns = request.settings.columns;
    command.add_option("MODEL", request.file, "The .dcm file, or gallery:NAME")->required()->type_name("");
    add_reading_flags(command, request);
    const auto set = [&request](const Words& pairs) {
        for (const std::string& pair : pairs) {
            const std::size_t equals = pair.find('=');
            if (equals == std::string::npos) {
                throw CLI::ValidationError("--set", "'" + pair + "' is not NAME=VALUE");
            }
            request.settings.constants[CLI::detail::trim_copy(pair.substr(0, equals))] = pair.substr(equals + 1);
        }
    };
    command.add_option_function<Words>("--set", set, "Override a constant; may be repeated")
        ->allow_extra_args(false)
        ->type_name("NAME=VALUE");
    command.add_option("--response", columns.response, "The response")->type_name("COL")->group(group);
    add_list(command, "--features", columns.features, "The features, instead of all other columns")
        ->type_name("COLS")
        ->group(group);
    add_list(command, "--ignore", columns.ignore, "Columns that are no features")->type_name("COLS")->group(group);
    command
        .add_option("--groups", columns.groups, "The column that marks rows which belong together; it is no feature")
        ->type_name("COL")
        ->group(group);
    add_list(command, "--categorical", columns.categorical, "Features to turn into indicators, whatever they hold")
        ->type_name("COLS")
        ->group(group);
    return command;
}

void add_test_flags(CLI::App& command, Request& request) {
    const std::string group = "Solving";
    runtime::Options& solver = request.settings.solver;
    command.add_option("-o,--out", request.out, "Write the result as JSON; - is standard output")->type_name("FILE");
    command.add_option("--tol", solver.tolerance, "The stationarity tolerance (default: 1e-9)")
        ->check(positive() & CLI::Range(0.0, 1.0).description(""))
        ->each([&solver](const std::string&) { solver.may_end_nearly = false; })
        ->group(group);
    command
        .add_option("--max-choices", solver.max_choices,
                    "The most choices of tied pieces to try at one point (default: 256)")
        ->transform(in_decimal())
        ->check(positive())
        ->group(group);
    command.add_option("--time-limit", solver.time_limit, "Seconds for one fit; the best point so far is kept")
        ->check(at_least(0, "0 or more"))
        ->group(group);
    command.add_option("--seed", solver.seed, "The seed of all random choices (default: 0)")
        ->transform(in_decimal())
        ->check(at_least(0, "0 or more"))
        ->group(group);
    command.add_option("--threads", solver.threads, "Threads; they never change the result (default: all cores)")
        ->transform(in_decimal())
        ->check(CLI::Range(1, most_threads).description(""))
        ->group(group);
}

void add_solver_flags(CLI::App& command, Request& request) {
    const std::string group = "Solving";
    runtime::Options& solver = request.settings.solver;
    add_test_flags(command, request);
    command.add_option("--report", request.report, "Write a page with plots")->type_name("FILE.html");
    add_choice(command, "--method", solver.method,
               {{"auto", Method::Auto}, {"mm", Method::Mm}, {"mm1", Method::Mm1}, {"mm2", Method::Mm2}},
               "auto searches; the others are the paper's algorithms (default: auto)")
        ->group(group);
    command.add_option("--starts", solver.starts, "Starts (default: 20, or 1 for a convex model)")
        ->transform(in_decimal())
        ->check(CLI::Range(1, most_starts).description(""))
        ->group(group);
    command.add_option("--init", request.point, "The first start: a JSON file with params, such as a fit")
        ->type_name("POINT")
        ->group(group);
    command.add_option("--max-iterations", solver.max_iterations, "MM steps for one start (default: 10000)")
        ->transform(in_decimal())
        ->check(at_least(0, "0 or more"))
        ->group(group);
    command.add_option("--epsilon", solver.epsilon, "How near the largest a piece counts as active (default: 1e-4)")
        ->check(at_least(0, "0 or more"))
        ->group(group);
    command
        .add_option("--proximal", solver.proximal_weight, "The proximal weight c of mm, mm1 and mm2 (default: 1e-4)")
        ->check(positive())
        ->group(group);
}

void add_interval_flags(CLI::App& command, Request& request) {
    const std::string group = "After the fit";
    IntervalPlan& plan = request.settings.intervals;
    CLI::Option* method = command.add_option("--intervals", plan.method, "Standard errors and intervals")
                              ->type_name("")
                              ->check(CLI::IsMember({"auto", "sandwich", "bootstrap"}))
                              ->group(group);
    command.add_option("--level", plan.level, "Their level (default: 0.95)")
        ->check(between(std::numeric_limits<double>::min(), std::nextafter(1.0, 0.0), "above 0 and below 1"))
        ->needs(method)
        ->group(group);
    command.add_option("--resamples", plan.resamples, "Resamples of the bootstrap (default: 200)")
        ->transform(in_decimal())
        ->check(at_least(2, "2 or more"))
        ->needs(method)
        ->group(group);
    command.add_option("--table", request.table, "Write the parameters and outputs as CSV")
        ->type_name("FILE.csv")
        ->group(group);
}

void add_validation_flags(CLI::App& command, Request& request) {
    const std::string group = "Cross-validation";
    const auto add_axes = [&request](const Words& axes) {
        try {
            std::ranges::transform(axes, std::back_inserter(request.plan.grid), CrossValidationPlan::parse_axis);
        } catch (const Error& error) {
            throw CLI::ValidationError(error.what());
        }
    };
    command
        .add_option_function<Words>(
            "--grid", add_axes, "k=1,2,3 or k=1..4, or lambda=0.001..1:10 for ten log-spaced values; may be repeated")
        ->allow_extra_args(false)
        ->type_name("NAME=VALUES")
        ->group(group);
    command.add_option("--folds", request.plan.folds, "Folds (default: 5)")
        ->transform(in_decimal())
        ->check(at_least(2, "2 or more"))
        ->group(group);
    command.add_option("--repeats", request.plan.repeats, "Repeats with new folds (default: 1)")
        ->transform(in_decimal())
        ->check(CLI::Range(1, most_repeats).description(""))
        ->group(group);
    command
        .add_option("--metric", request.plan.metric,
                    "The score on held-out rows: loss (the default), mse, mae, error, auc, or an output")
        ->type_name("NAME")
        ->group(group);
    command.add_flag("--ordered", request.plan.is_ordered, "Predict each fold from the rows before it")->group(group);
    command.parse_complete_callback([&plan = request.plan] {
        if (plan.is_ordered && plan.repeats > 1) {
            throw CLI::ValidationError("--repeats", "ordered folds are the same each time");
        }
    });
    command
        .add_flag("--nested", request.plan.is_nested,
                  "Also score the choice of the cell, made inside each training fold")
        ->group(group);
    command.add_flag("--path", request.plan.has_path, "Also fit each cell on all rows, for --out")->group(group);
    command.add_option("--refit", request.refit, "Fit the chosen cell on all rows, and write that fit")
        ->type_name("FILE")
        ->group(group);
    add_choice(command, "--choose", request.refit_simplest, {{"best", false}, {"1se", true}},
               "The cell to refit (default: best)")
        ->group(group);
}

} // namespace

std::variant<Request, int> parse_arguments(int count, const char* const* words) {
    Request request;
    CLI::App app("Fits nonconvex, nonsmooth estimators, and says what it verified.", "dcmc");
    app.set_version_flag("--version", "dcmc " + std::string(version()));
    app.require_subcommand(0, 1);
    app.footer("Start with:  dcmc solve MODEL.dcm --data FILE.csv\n"
               "Exit codes:  0 solved, 1 bad model or data, 2 bad usage, 3 no stationary point, 130 or 143 stopped");
    app.get_formatter()->column_width(flag_column_width);

    CLI::App& solve = add_model_command(app, "solve", "Fit a model", request);
    add_solver_flags(solve, request);
    add_interval_flags(solve, request);
    solve.add_flag("-v,--verbose", request.verbose, "Trace the objective, the surrogate and the Newton residuals");

    CLI::App& predict = *app.add_subcommand("predict", "Print a fit's predictions as CSV");
    predict.add_option("FIT", request.file, "The file that 'solve --out' wrote")->required()->type_name("");
    add_reading_flags(predict, request);
    predict.get_option("--data")->required();
    predict.add_option("-o,--out", request.out, "Write the CSV to a file")->type_name("FILE");

    CLI::App& cv = add_model_command(app, "cv", "Cross-validate models over a grid of constants", request);
    cv.get_option("--data")->required();
    cv.add_option("OTHERS", request.rivals, "More models, to compare on the same folds")->type_name("");
    add_solver_flags(cv, request);
    add_validation_flags(cv, request);

    CLI::App& certify = add_model_command(app, "certify", "Test a point for stationarity, without moving it", request);
    certify.add_option("--at", request.point, "A JSON file with params, from any source")
        ->required()
        ->type_name("POINT");
    add_test_flags(certify, request);

    add_model_command(app, "check", "Check a model, with or without its data", request);
    add_model_command(app, "explain", "Show the graph, and what the solver will do with it", request)
        .add_flag("--dot", request.dot, "Write the graph for Graphviz");
    app.add_subcommand("gallery", "List the models that ship with dcmc, or print one")
        ->add_option("NAME", request.file, "The model to print")
        ->type_name("");
    try {
        app.parse(count, words);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? Solved : BadUsage;
    }
    if (app.get_subcommands().empty()) {
        std::cerr << app.help();
        return BadUsage;
    }
    request.command = app.get_subcommands()[0]->get_name();
    return request;
}

} // namespace dcmc::cli
