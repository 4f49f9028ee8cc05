// Invariants: what must hold unless dcmc has a bug. Bad input is a diagnostic instead, and a solve that does not
// converge is a status.

#pragma once

namespace dcmc::runtime {

/// Throws a `std::logic_error` that names the place and the condition.
[[noreturn]] void fail_invariant(const char* condition, const char* file, int line);

} // namespace dcmc::runtime

/// Checked in every build, because a false answer is worse than none. So keep it out of the loops over lanes.
#define DCMC_INVARIANT(...)                                                                                            \
    ((__VA_ARGS__) ? static_cast<void>(0) : ::dcmc::runtime::fail_invariant(#__VA_ARGS__, __FILE__, __LINE__))
