// Bytes to messages, without letting a small request take much memory.
#pragma once

#include <cstddef>
#include <memory>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "google/protobuf/io/zero_copy_stream.h"
#include "google/protobuf/message.h"

namespace couplet::server {

// One message as it came from the client.
class Payload {
 public:
  virtual ~Payload() = default;

  virtual size_t size() const = 0;
  // From the first byte. One stream is open at a time.
  virtual std::unique_ptr<google::protobuf::io::ZeroCopyInputStream> Open() = 0;
};

// However it is built, a payload this short takes little time and memory.
inline constexpr size_t kTinyPayloadBytes = 2048;

// What a message's sub-messages, shapes and unknown fields may take once parsed. An empty
// sub-message is 2 bytes on the wire and some fifty times that in memory.
inline constexpr size_t kMaxStructureBytes = 16 << 20;

// Parses `payload` into the empty `message`. Unless the payload is tiny, its structure is measured
// first, and `reserve` may refuse those bytes.
absl::Status Parse(Payload& payload, google::protobuf::Message& message,
                   absl::FunctionRef<absl::Status(size_t)> reserve);

}  // namespace couplet::server
