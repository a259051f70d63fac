couplet_test(scheduler
  SOURCES admission_test.cc block_pool_test.cc merger_test.cc timers_test.cc
  LIBRARIES couplet::scheduler)
couplet_test(server
  SOURCES embedded_test.cc parse_test.cc reply_test.cc tokens_test.cc
  LIBRARIES couplet::server couplet::stubs couplet::wire)
target_compile_options(scheduler_test PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
