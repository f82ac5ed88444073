pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET expat)
pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)

file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/kafka[^/]*$")
add_library(feed STATIC ${sources})
target_link_libraries(feed PUBLIC codecs PkgConfig::ZMQ PRIVATE PkgConfig::EXPAT PkgConfig::SYSTEMD)

if(FLOWCAST_KAFKA)
  pkg_check_modules(KAFKA REQUIRED IMPORTED_TARGET rdkafka)
  file(GLOB sources CONFIGURE_DEPENDS kafka*.c)
  target_sources(feed PRIVATE ${sources})
  target_link_libraries(feed PRIVATE PkgConfig::KAFKA)
  target_compile_definitions(feed PUBLIC FLOWCAST_KAFKA)
endif()

target_link_libraries(flowcast PRIVATE feed)
