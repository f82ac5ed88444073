pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)
pkg_check_modules(CURL REQUIRED IMPORTED_TARGET libcurl)

# core/ is pure: no sockets and no clock. The unit tests link it.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.c)
add_library(core STATIC ${core_sources})
target_link_libraries(core PUBLIC codecs)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(REMOVE_ITEM sources ${core_sources})
flowcast_table(services ${CMAKE_CURRENT_SOURCE_DIR}/services "")

add_executable(flowcastd ${sources})
set_target_properties(flowcastd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_include_directories(flowcastd PRIVATE ${PROJECT_BINARY_DIR})
target_link_libraries(flowcastd PRIVATE core PkgConfig::UV PkgConfig::ZMQ PkgConfig::SYSTEMD PkgConfig::CURL)
