// The `dcmc` program: parse the command line, then run it.

#include "compiler/cli/request.hpp"

#include <utility>

int main(int count, char** words) { // NOLINT(bugprone-exception-escape): `run` reports them
    auto parsed = dcmc::cli::parse_arguments(count, words);
    auto* request = std::get_if<dcmc::cli::Request>(&parsed);
    return request != nullptr ? dcmc::cli::run(std::move(*request)) : std::get<int>(parsed);
}
