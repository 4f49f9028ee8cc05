#include "runtime/solve.hpp"
namespace dcmc::runtime { double memory_needed(const Program&, const Options&) { return 0; } }
