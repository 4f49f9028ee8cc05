find_package(ZLIB REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp data/*.cpp api/*.cpp report/*.cpp)
add_library(dcmc_compiler STATIC ${sources})
target_link_libraries(dcmc_compiler PUBLIC dcmc_grammar dcmc_runtime PRIVATE nlohmann_json::nlohmann_json ZLIB::ZLIB)
target_compile_definitions(dcmc_compiler PRIVATE DCMC_VERSION="${PROJECT_VERSION}")

file(GLOB sources CONFIGURE_DEPENDS driver/*.cpp)
add_executable(dcmc ${sources})
target_link_libraries(dcmc PRIVATE dcmc_compiler CLI11::CLI11)
