#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "server/runtime.h"

namespace couplet::server {

// couplet.v1.CouplingService. It takes and gives bytes, so that gRPC's threads parse and encode
// nothing.
std::unique_ptr<grpc::Service> MakeService(Runtime& runtime);

const char* ServiceName();

}  // namespace couplet::server
