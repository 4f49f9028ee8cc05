find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# nanobind's own sources are not ours to warn about, or to batch.
set_directory_properties(PROPERTIES COMPILE_OPTIONS "")
set(CMAKE_UNITY_BUILD OFF)
nanobind_add_module(_core NB_STATIC bindings.cpp)
target_link_libraries(_core PRIVATE dcmc_api)
set_target_properties(_core PROPERTIES INSTALL_RPATH "$ORIGIN/lib/dcmc")
install(TARGETS _core LIBRARY DESTINATION . COMPONENT Python)
