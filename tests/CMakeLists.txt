find_package(doctest 2.4 REQUIRED)

add_library(test_support OBJECT main.cpp support.cpp)
target_link_libraries(test_support PUBLIC dcmc_api doctest::doctest)
target_compile_definitions(test_support PUBLIC DCMC_ROOT="${PROJECT_SOURCE_DIR}" DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(test_support PUBLIC -O0)
set_target_properties(test_support PROPERTIES UNITY_BUILD OFF)

# A program that passes Eigen's objects to the runtime must see Eigen as the runtime does, and must not be given the
# library for another instruction set by the loader. So it takes the runtime's flags, and its objects.
function(dcmc_look_inside_runtime target)
    target_link_libraries(${target} PRIVATE $<TARGET_OBJECTS:dcmc_runtime> dcmc_api Eigen3::Eigen OpenMP::OpenMP_CXX)
    target_compile_options(${target} PRIVATE $<TARGET_PROPERTY:dcmc_runtime,COMPILE_OPTIONS>)
    target_compile_definitions(${target} PRIVATE EIGEN_DONT_PARALLELIZE)
endfunction()

# Each file of tests is a test of its own, which fails if it runs nothing.
function(dcmc_add_tests target)
    add_executable(${target} ${ARGN})
    target_link_libraries(${target} PRIVATE test_support)
    foreach(file ${ARGN})
        if(file MATCHES "(.*)_test.cpp")
            add_test(NAME ${CMAKE_MATCH_1} COMMAND ${target} --source-file=*tests/${file})
            set_tests_properties(${CMAKE_MATCH_1} PROPERTIES FAIL_REGULAR_EXPRESSION "assertions: +0 ")
        endif()
    endforeach()
endfunction()

file(GLOB_RECURSE runtime_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} runtime/*.cpp)
dcmc_add_tests(runtime_tests ${runtime_sources})
dcmc_look_inside_runtime(runtime_tests)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
list(REMOVE_ITEM sources ${runtime_sources})
dcmc_add_tests(compiler_tests ${sources})
target_link_libraries(compiler_tests PRIVATE ZLIB::ZLIB)
# The longest begins first, or it would run alone at the end.
set_tests_properties(models/equivariance PROPERTIES COST 100)

add_executable(pass_rate EXCLUDE_FROM_ALL benchmark/pass_rate.cpp)
dcmc_look_inside_runtime(pass_rate)

foreach(target model table fit)
    if(DCMC_FUZZ)
        add_executable(fuzz_${target} fuzz/main.cpp)
        target_compile_definitions(fuzz_${target} PRIVATE DCMC_FUZZ_TARGET=feed_${target})
        target_link_libraries(fuzz_${target} PRIVATE dcmc_api -fsanitize=fuzzer)
    endif()
endforeach()
