# The tests build these against an installation. This target only gives clang-tidy their flags.
add_library(outside_programs OBJECT EXCLUDE_FROM_ALL
            outside/client/three_jobs.cc outside/core/three_jobs.cc)
target_link_libraries(outside_programs PRIVATE couplet::client couplet::core)
