#include "runtime/support/invariant.hpp"

#include <stdexcept>
#include <string>
#include <string_view>

namespace dcmc::runtime {

void fail_invariant(const char* condition, const char* file, int line) {
    const std::string_view path = file;
    throw std::logic_error(std::string(path.substr(path.find_last_of('/') + 1)) + ":" + std::to_string(line) +
                           ": the invariant '" + condition + "' does not hold");
}

} // namespace dcmc::runtime
