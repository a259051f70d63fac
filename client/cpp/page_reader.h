#pragma once

#include <cstdint>
#include <span>

#include "absl/status/statusor.h"
#include "couplet/v1/common.pb.h"
#include "google/protobuf/io/zero_copy_stream.h"

namespace couplet::client {

// Where one raw array of a reply goes. With no `data` it is checked and dropped.
struct Column {
  char* data = nullptr;
  int64_t bytes = 0;
};

// Reads a reply whose first fields are the arrays for `columns` and whose next is a RunInfo.
// Parsing it as a message would copy each array once more, into memory that is new every time.
// An array of any other size is DATA_LOSS, and is not written.
absl::StatusOr<v1::RunInfo> ReadPage(google::protobuf::io::ZeroCopyInputStream& reply,
                                     std::span<const Column> columns);

}  // namespace couplet::client
