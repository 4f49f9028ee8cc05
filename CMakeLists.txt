cmake_minimum_required(VERSION 3.21)
project(dcmc VERSION 0.1.0 DESCRIPTION "A modelling language and solver for nonconvex, nonsmooth estimation"
        LANGUAGES CXX)

option(DCMC_NATIVE "Optimise for the machine that builds; turn off for a portable build" ON)
option(DCMC_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(DCMC_PYTHON "Build the Python module; pip turns it on" OFF)
option(DCMC_FUZZ "Build the libFuzzer targets; needs Clang" OFF)
option(DCMC_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# The hot loops are vectorised by hand, and -O3 only lengthens the build.
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Most of the build is headers, so files are compiled in batches. For quick rebuilds of one file, turn it off.
option(CMAKE_UNITY_BUILD "Compile several files at once" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 12)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/compiler/cmake)
foreach(package "Eigen3;3.4" "fmt;9" "pegtl;3.2" "CLI11;2.1" "nlohmann_json;3.11" ZLIB EXPAT Libzip Utf8proc OpenMP)
    find_package(${package} QUIET)
    list(GET package 0 name)
    if(NOT ${name}_FOUND)
        string(REPLACE ";" " " package "${package}")
        message(FATAL_ERROR "dcmc needs ${package}. On Debian, this installs all that it needs:\n"
                " sudo apt-get install g++ tao-pegtl-dev libeigen3-dev libfmt-dev libcli11-dev nlohmann-json3-dev"
                " zlib1g-dev libexpat1-dev libzip-dev libutf8proc-dev")
    endif()
endforeach()

include_directories(${PROJECT_SOURCE_DIR})
# Aggregates here have default member initialisers, and are meant to be initialised in part.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 reports its own AVX-512 and string headers (bugs 105593 and 105329).
    add_compile_options(-Wno-maybe-uninitialized -Wno-uninitialized -Wno-restrict)
endif()
add_compile_options(-fno-semantic-interposition -fvisibility-inlines-hidden)
if(DCMC_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
endif()

if(DCMC_FUZZ)
    add_compile_options(-fsanitize=fuzzer-no-link)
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
if(DCMC_PYTHON)
    add_subdirectory(python)
endif()

install(DIRECTORY models docs DESTINATION share/dcmc COMPONENT Program PATTERN __pycache__ EXCLUDE)
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The dcmc developers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_STRIP_FILES ON)
if(NOT DCMC_NATIVE) # A package must not be tied to the machine that built it.
    include(CPack)
endif()
