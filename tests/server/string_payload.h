#pragma once

#include <memory>
#include <string>
#include <utility>

#include "google/protobuf/io/zero_copy_stream_impl_lite.h"
#include "server/wire/parse.h"

namespace couplet::server {

// Gives its bytes in pieces, as the network does.
class StringPayload final : public Payload {
 public:
  explicit StringPayload(std::string bytes) : bytes_(std::move(bytes)) {}

  size_t size() const override { return bytes_.size(); }
  std::unique_ptr<google::protobuf::io::ZeroCopyInputStream> Open() override {
    return std::make_unique<google::protobuf::io::ArrayInputStream>(
        bytes_.data(), static_cast<int>(bytes_.size()), kPieceBytes);
  }

 private:
  static constexpr int kPieceBytes = 1001;

  std::string bytes_;
};

}  // namespace couplet::server
