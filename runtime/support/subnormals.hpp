// Weights that decay to 0 pass through the subnormal numbers, on which many processors are a hundred times slower.

#pragma once

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace dcmc::runtime {

/// While it lives, its thread takes them for 0.
class WithoutSubnormals {
public:
    WithoutSubnormals(const WithoutSubnormals&) = delete;
    WithoutSubnormals& operator=(const WithoutSubnormals&) = delete;
#if defined(__SSE__)
    WithoutSubnormals() {
        _mm_setcsr(before_ | flush_results | flush_operands);
    }
    ~WithoutSubnormals() {
        _mm_setcsr(before_);
    }

private:
    static constexpr unsigned flush_results = 0x8000;
    static constexpr unsigned flush_operands = 0x40;
    unsigned before_ = _mm_getcsr();
#else
    WithoutSubnormals() {} // NOLINT(modernize-use-equals-default): a trivial guard would be an unused variable
#endif
};

} // namespace dcmc::runtime
