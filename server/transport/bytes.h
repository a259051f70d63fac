// Messages into and out of gRPC's buffers.
#pragma once

#include <grpcpp/support/byte_buffer.h>

#include <memory>

#include "server/wire/parse.h"
#include "server/wire/reply.h"

namespace couplet::server {

// Empties `buffer`, so that its memory is freed as soon as the payload has been parsed.
std::unique_ptr<Payload> TakePayload(grpc::ByteBuffer& buffer);

// Shares the reply's large arrays, and keeps them alive until gRPC has sent them.
grpc::ByteBuffer ToBuffer(const Reply& reply);

}  // namespace couplet::server
