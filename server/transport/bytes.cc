#include "server/transport/bytes.h"

#include <grpcpp/support/proto_buffer_reader.h>

#include <vector>

namespace couplet::server {
namespace {

class BufferPayload final : public Payload {
 public:
  explicit BufferPayload(grpc::ByteBuffer& buffer) { buffer_.Swap(&buffer); }

  size_t size() const override { return buffer_.Length(); }
  std::unique_ptr<google::protobuf::io::ZeroCopyInputStream> Open() override {
    return std::make_unique<grpc::ProtoBufferReader>(&buffer_);
  }

 private:
  grpc::ByteBuffer buffer_;
};

grpc::Slice Share(const Reply::Piece& piece) {
  using Owner = std::shared_ptr<const void>;
  return {const_cast<std::byte*>(piece.body.data()), piece.body.size(),
          [](void* owner) { delete static_cast<Owner*>(owner); }, new Owner(piece.owner)};
}

}  // namespace

std::unique_ptr<Payload> TakePayload(grpc::ByteBuffer& buffer) {
  return std::make_unique<BufferPayload>(buffer);
}

grpc::ByteBuffer ToBuffer(const Reply& reply) {
  std::vector<grpc::Slice> slices;
  slices.reserve(2 * reply.pieces().size());
  for (const Reply::Piece& piece : reply.pieces()) {
    if (!piece.head.empty()) slices.emplace_back(piece.head);
    if (!piece.body.empty()) slices.push_back(Share(piece));
  }
  return {slices.data(), slices.size()};
}

}  // namespace couplet::server
