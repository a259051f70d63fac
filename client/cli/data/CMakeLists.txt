find_library(UTF8PROC_LIBRARY utf8proc REQUIRED)

# Reads data files. It needs no gRPC, so a fuzzer can link it alone.
couplet_library(cli_data
  SOURCES cells.cc decode.cc design.cc diagnose.cc file.cc matrix.cc number.cc predictor.cc
          records.cc response.cc table.cc text.cc
  PUBLIC absl::function_ref absl::status absl::statusor absl::strings
  PRIVATE absl::cleanup absl::flat_hash_map absl::flat_hash_set absl::str_format Eigen3::Eigen
          ${UTF8PROC_LIBRARY})
set_target_properties(couplet_cli_data PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(diagnose.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
