find_package(ZLIB REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp data/*.cpp)
add_library(dcmc_compiler STATIC ${sources})
target_link_libraries(dcmc_compiler PUBLIC dcmc_grammar dcmc_runtime PRIVATE ZLIB::ZLIB)

file(GLOB sources CONFIGURE_DEPENDS api/*.cpp report/*.cpp)
add_library(dcmc_api STATIC ${sources})
target_link_libraries(dcmc_api PUBLIC dcmc_compiler PRIVATE nlohmann_json::nlohmann_json)
target_compile_definitions(dcmc_api PRIVATE DCMC_VERSION="${PROJECT_VERSION}")

file(GLOB sources CONFIGURE_DEPENDS driver/*.cpp)
add_executable(dcmc ${sources})
target_link_libraries(dcmc PRIVATE dcmc_api CLI11::CLI11)

dcmc_build_quickly(dcmc_api dcmc)
