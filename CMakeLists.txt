cmake_minimum_required(VERSION 3.20)
project(dcmc VERSION 0.1.0 DESCRIPTION "A modelling language and solver for nonconvex, nonsmooth estimation"
        LANGUAGES CXX)

option(DCMC_NATIVE "Optimise for the machine that builds; turn off for a portable build" ON)
option(DCMC_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(DCMC_WERROR "Treat compiler warnings as errors" OFF)
option(DCMC_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# The hot loops are vectorised by hand, and -O3 only lengthens the build.
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)
find_package(pegtl 3.2 REQUIRED)
find_package(CLI11 2.1 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(OpenMP REQUIRED)

include_directories(${PROJECT_SOURCE_DIR})
# Aggregates here have default member initialisers, and are meant to be initialised in part.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 reports its own AVX-512 and string headers (bugs 105593 and 105329).
    add_compile_options(-Wno-maybe-uninitialized -Wno-uninitialized -Wno-restrict)
endif()
if(DCMC_WERROR)
    add_compile_options(-Werror)
endif()
if(DCMC_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
endif()

# For code that no profile shows.
function(dcmc_build_quickly)
    foreach(target ${ARGN})
        target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-Og>)
    endforeach()
endfunction()

add_subdirectory(runtime)
add_subdirectory(grammar)
add_subdirectory(compiler)
if(DCMC_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
