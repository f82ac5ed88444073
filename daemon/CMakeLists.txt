# core/ is pure: no sockets and no clock. The unit tests link it.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.c)
if(core_sources)
  add_library(core STATIC ${core_sources})
  target_link_libraries(core PUBLIC codecs)
endif()
