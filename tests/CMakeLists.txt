find_package(GTest CONFIG REQUIRED)
find_package(benchmark CONFIG REQUIRED)

# couplet_test(NAME SOURCES ... LIBRARIES ...) makes one GoogleTest program, build/tests/NAME_test.
function(couplet_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name}_test ${ARG_SOURCES})
  target_link_libraries(${name}_test PRIVATE ${ARG_LIBRARIES} GTest::gmock GTest::gtest_main)
  # Files are compiled in groups, because GoogleTest's headers cost more than most tests do.
  set_target_properties(${name}_test PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 8
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_test(NAME ${name} COMMAND ${name}_test WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endfunction()

file(GLOB parts CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(part ${parts})
  get_filename_component(folder ${part} DIRECTORY)
  if(COUPLET_SERVICE OR folder MATCHES "/core$")
    add_subdirectory(${folder})
  endif()
endforeach()
