file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(dcmc_grammar STATIC ${sources})
target_link_libraries(dcmc_grammar PUBLIC fmt::fmt PRIVATE taocpp::pegtl)
dcmc_build_quickly(dcmc_grammar)
