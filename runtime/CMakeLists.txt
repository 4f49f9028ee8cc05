file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(dcmc_runtime STATIC ${sources})
target_link_libraries(dcmc_runtime PUBLIC Eigen3::Eigen OpenMP::OpenMP_CXX)

# Threads are the runtime's to place: Eigen's own would make results depend on their number.
target_compile_definitions(dcmc_runtime PUBLIC EIGEN_DONT_PARALLELIZE)
# Neither flag changes a result. They let loops with a square root or a comparison vectorise.
target_compile_options(dcmc_runtime PRIVATE -fno-math-errno -fno-trapping-math)
if(DCMC_NATIVE)
    target_compile_options(dcmc_runtime PUBLIC -march=native)
    if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
        target_compile_options(dcmc_runtime PRIVATE -mprefer-vector-width=512)
    endif()
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 reports its own AVX-512 headers (bug 105593).
    target_compile_options(dcmc_runtime PUBLIC -Wno-maybe-uninitialized -Wno-uninitialized)
endif()
