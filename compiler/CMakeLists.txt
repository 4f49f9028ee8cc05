file(GLOB_RECURSE sources CONFIGURE_DEPENDS graph/*.cpp lowering/*.cpp elaboration/*.cpp data/*.cpp)
add_library(dcmc_compiler STATIC ${sources})
target_link_libraries(dcmc_compiler PUBLIC dcmc_grammar dcmc_runtime
                      PRIVATE ZLIB::ZLIB EXPAT::EXPAT Libzip::Libzip Utf8proc::Utf8proc)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS api/*.cpp output/*.cpp)
add_library(dcmc_api STATIC ${sources})
target_link_libraries(dcmc_api PUBLIC dcmc_compiler PRIVATE nlohmann_json::nlohmann_json)
target_compile_definitions(dcmc_api PRIVATE DCMC_VERSION="${PROJECT_VERSION}")
include(Gallery)
dcmc_embed_gallery(${CMAKE_CURRENT_BINARY_DIR}/gallery/gallery.inc)
set_source_files_properties(api/gallery.cpp PROPERTIES INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR}/gallery)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(dcmc ${sources})
target_link_libraries(dcmc PRIVATE dcmc_api CLI11::CLI11)

dcmc_build_quickly(dcmc_api dcmc)
set_target_properties(dcmc_api PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

# The installed library. Its headers keep their places under include/dcmc, with dcmc.hpp at the top.
add_library(dcmc_shared SHARED $<TARGET_OBJECTS:dcmc_api>)
target_link_libraries(dcmc_shared PRIVATE dcmc_compiler)
target_compile_features(dcmc_shared INTERFACE cxx_std_20)
set_target_properties(dcmc_shared PROPERTIES OUTPUT_NAME dcmc EXPORT_NAME dcmc SOVERSION ${PROJECT_VERSION_MAJOR}
                      LINKER_LANGUAGE CXX)
set_target_properties(dcmc dcmc_shared PROPERTIES INSTALL_RPATH "$ORIGIN/../lib/dcmc")

install(TARGETS dcmc RUNTIME DESTINATION bin COMPONENT Program)
install(TARGETS dcmc_shared EXPORT dcmc LIBRARY DESTINATION lib COMPONENT Library INCLUDES DESTINATION include)
install(FILES api/dcmc.hpp DESTINATION include/dcmc COMPONENT Library)
foreach(header compiler/data/encoding.hpp compiler/data/table.hpp grammar/error.hpp runtime/options.hpp)
    cmake_path(GET header PARENT_PATH folder)
    install(FILES ${PROJECT_SOURCE_DIR}/${header} DESTINATION include/dcmc/${folder} COMPONENT Library)
endforeach()
include(CMakePackageConfigHelpers)
write_basic_package_version_file(dcmcConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT dcmc FILE dcmcConfig.cmake NAMESPACE dcmc:: DESTINATION lib/cmake/dcmc COMPONENT Library)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/dcmcConfigVersion.cmake DESTINATION lib/cmake/dcmc COMPONENT Library)
