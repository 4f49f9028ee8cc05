// Invariants: what must hold unless dcmc has a bug. Bad input is a diagnostic instead, and a solve that does not
// converge is a status.

#pragma once

namespace dcmc::runtime {

/// Throws a `std::logic_error` that names the place and the condition.
[[noreturn]] void fail_invariant(const char* condition, const char* file, int line);

} // namespace dcmc::runtime

// A full path would tie each object to its checkout, and the wheel's build could reuse none.
#ifdef __FILE_NAME__
#define DCMC_FILE __FILE_NAME__
#else
#define DCMC_FILE __FILE__
#endif

/// Checked in every build, because a false answer is worse than none. So keep it out of the loops over lanes.
#define DCMC_INVARIANT(...)                                                                                            \
    ((__VA_ARGS__) ? static_cast<void>(0) : ::dcmc::runtime::fail_invariant(#__VA_ARGS__, DCMC_FILE, __LINE__))
