couplet_test(client
  SOURCES chains_test.cc connect_test.cc draws_test.cc manual_test.cc paging_test.cc
  LIBRARIES couplet::client couplet::server couplet::stubs)
# The tests only pass messages around, and build three times as fast this way.
target_compile_options(client_test PRIVATE -O0 $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
# Debian's c-ares leaks the name "localhost" each time that gRPC resolves it.
file(CONFIGURE OUTPUT leaks.txt CONTENT "leak:libcares\n")
set_tests_properties(client PROPERTIES ENVIRONMENT
                     LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_BINARY_DIR}/leaks.txt)
