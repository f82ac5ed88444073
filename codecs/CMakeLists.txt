file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)

add_library(codecs STATIC ${sources})
target_link_libraries(codecs PUBLIC solvers PkgConfig::MSGPACK PkgConfig::YAML PkgConfig::JANSSON
                                    PkgConfig::ZLIB)
