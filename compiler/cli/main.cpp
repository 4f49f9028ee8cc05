#include "compiler/cli/request.hpp"

#include <utility>

int main(int count, char** words) { // NOLINT(bugprone-exception-escape): `run` reports them
    auto parsed = dcmc::driver::parse_arguments(count, words);
    auto* request = std::get_if<dcmc::driver::Request>(&parsed);
    return request != nullptr ? dcmc::driver::run(std::move(*request)) : std::get<int>(parsed);
}
