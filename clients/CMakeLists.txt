pkg_check_modules(CURSES REQUIRED IMPORTED_TARGET ncursesw)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cli/*.c)
flowcast_table(commands ${CMAKE_CURRENT_SOURCE_DIR}/cli cmd_)

add_executable(flowcast ${sources})
set_target_properties(flowcast PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_include_directories(flowcast PRIVATE ${PROJECT_BINARY_DIR})
target_link_libraries(flowcast PRIVATE codecs PkgConfig::ZMQ PkgConfig::CURSES)

add_subdirectory(feed)
