file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)

# Each file in atoms/functions/ is a function of the language, and needs no mention anywhere else.
file(GLOB functions CONFIGURE_DEPENDS atoms/functions/*.cpp)
foreach(file ${functions})
    cmake_path(GET file STEM name)
    string(APPEND declarations "const Atom& ${name}();\n")
    string(APPEND addresses "&${name}(), ")
endforeach()
configure_file(atoms/functions.cpp.in functions.cpp @ONLY)
list(PREPEND sources ${CMAKE_CURRENT_BINARY_DIR}/functions.cpp)

# The arguments after `kind` choose the instruction set.
function(dcmc_add_runtime target kind)
    add_library(${target} ${kind} ${sources})
    target_link_libraries(${target} PRIVATE Eigen3::Eigen OpenMP::OpenMP_CXX)
    # Threads are the runtime's to place: Eigen's own would make results depend on their number.
    target_compile_definitions(${target} PRIVATE EIGEN_DONT_PARALLELIZE)
    # None of these changes a result. They let loops with a square root or a comparison vectorise, and
    # keep short loops from becoming calls to memset.
    target_compile_options(${target} PRIVATE ${ARGN} -fno-math-errno -fno-trapping-math
                           $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>)
    set_target_properties(${target} PROPERTIES UNITY_BUILD_BATCH_SIZE 19)
endfunction()

if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    dcmc_add_runtime(dcmc_runtime STATIC $<$<BOOL:${DCMC_NATIVE}>:-mcpu=native>)
elseif(DCMC_NATIVE)
    dcmc_add_runtime(dcmc_runtime STATIC -march=native -mprefer-vector-width=512)
else()
    # One library for each level of x86-64. The dynamic loader takes the best that the processor runs.
    dcmc_add_runtime(dcmc_runtime SHARED)
    install(TARGETS dcmc_runtime LIBRARY DESTINATION lib/dcmc COMPONENT Program)
    foreach(level v3 v4)
        dcmc_add_runtime(dcmc_runtime_${level} SHARED -march=x86-64-${level} -mprefer-vector-width=512)
        set_target_properties(dcmc_runtime_${level} PROPERTIES OUTPUT_NAME dcmc_runtime
                              LIBRARY_OUTPUT_DIRECTORY glibc-hwcaps/x86-64-${level})
        add_dependencies(dcmc_runtime dcmc_runtime_${level})
        install(TARGETS dcmc_runtime_${level} LIBRARY DESTINATION lib/dcmc/glibc-hwcaps/x86-64-${level} COMPONENT Program)
    endforeach()
endif()
