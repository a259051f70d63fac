# cmake -B build-fuzz -DCMAKE_CXX_COMPILER=clang++ -DCOUPLET_TESTS=ON -DCOUPLET_FUZZ=ON
#       -DCOUPLET_SANITIZE='address,undefined,fuzzer-no-link;-fno-sanitize=function'
#
# Clang 14 cannot compile a coroutine with the check that the last flag turns off.
option(COUPLET_FUZZ "Build the libFuzzer targets" OFF)

if(COUPLET_FUZZ AND NOT COUPLET_SANITIZE MATCHES "fuzzer-no-link")
  message(FATAL_ERROR "COUPLET_FUZZ needs Clang, and fuzzer-no-link in COUPLET_SANITIZE")
endif()

# Without COUPLET_FUZZ a target is only compiled, so that it is linted and cannot rot.
function(couplet_fuzzer name)
  if(NOT EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${name}_fuzzer.cc)
    return()
  elseif(COUPLET_FUZZ)
    add_executable(${name}_fuzzer ${name}_fuzzer.cc)
    target_link_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${name}_fuzzer OBJECT ${name}_fuzzer.cc)
  endif()
  target_link_libraries(${name}_fuzzer PRIVATE ${ARGN})
endfunction()

couplet_fuzzer(request couplet::core couplet::wire)
couplet_fuzzer(csv couplet::cli_data)
