file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(dcmc_runtime STATIC ${sources})
target_link_libraries(dcmc_runtime PRIVATE Eigen3::Eigen OpenMP::OpenMP_CXX)

# Threads are the runtime's to place: Eigen's own would make results depend on their number.
target_compile_definitions(dcmc_runtime PRIVATE EIGEN_DONT_PARALLELIZE)
# Neither flag changes a result. They let loops with a square root or a comparison vectorise.
target_compile_options(dcmc_runtime PRIVATE -fno-math-errno -fno-trapping-math)
# Nor does this one, which keeps short loops from becoming calls to memset.
target_compile_options(dcmc_runtime PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>)
if(DCMC_NATIVE)
    target_compile_options(dcmc_runtime PRIVATE -march=native)
    if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
        target_compile_options(dcmc_runtime PRIVATE -mprefer-vector-width=512)
    endif()
endif()
