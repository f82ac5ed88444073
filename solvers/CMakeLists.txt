file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
flowcast_table(methods ${CMAKE_CURRENT_SOURCE_DIR}/methods "")

add_library(solvers STATIC ${sources})
set_target_properties(solvers PROPERTIES OUTPUT_NAME flowcast)
target_include_directories(solvers PRIVATE ${PROJECT_BINARY_DIR})
target_link_libraries(solvers PUBLIC PkgConfig::GSL Threads::Threads m)
# The simulator's engine and the daemon's are linked into one program.
target_compile_definitions(solvers PRIVATE fc_engine_new=fc_sim_engine_new fc_engine_destroy=fc_sim_engine_destroy)
