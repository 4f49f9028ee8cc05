// What the command line asks for, and the exit codes. docs/command-line.md describes both.

#pragma once

#include "compiler/api/dcmc.hpp"

#include <string>
#include <variant>

namespace dcmc::cli {

/// A run that a signal stops has `StopSignals::exit_code`.
enum ExitCode { Solved = 0, BadInput = 1, BadUsage = 2, NotSolved = 3 };

/// A command line, parsed.
struct Request {
    std::string command;
    /// The model, or for `predict` the fit, or for `gallery` a name.
    std::string file;
    /// The models that `cv` compares with it.
    std::vector<std::string> rivals;
    std::string data;
    std::string out;
    std::string report;
    std::string table;
    /// From --init or --at.
    std::string point;
    ReadOptions read;
    Settings settings;
    CrossValidationPlan plan;
    std::string refit;
    bool refit_simplest = false;
    bool dot = false;
    bool verbose = false;
    bool quiet = false;
};

/// The request; or the exit code, once the help, the version or a usage error has been printed.
std::variant<Request, int> parse_arguments(int count, const char* const* words);

/// Runs the command, and prints any error.
int run(Request request);

} // namespace dcmc::cli
