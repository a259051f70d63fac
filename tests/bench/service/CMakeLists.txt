find_library(TCMALLOC tcmalloc_minimal)

foreach(name pairs wire)
  add_executable(couplet-bench-${name} ${name}.cc)
  target_link_libraries(couplet-bench-${name} PRIVATE couplet::client)
  if(TCMALLOC AND NOT COUPLET_SANITIZE)
    target_link_libraries(couplet-bench-${name} PRIVATE ${TCMALLOC})
  endif()
endforeach()
target_link_libraries(couplet-bench-wire PRIVATE couplet::core gRPC::grpc++)

add_custom_target(service_bench)
add_dependencies(service_bench couplet-bench-pairs couplet-bench-wire couplet-load couplet-server)
