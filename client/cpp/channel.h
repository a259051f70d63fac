// Connections and credentials.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/cpp/options.h"

namespace grpc {
class Channel;
}

namespace couplet::client {

// A channel that takes turns among the servers and retries UNAVAILABLE.
absl::StatusOr<std::shared_ptr<grpc::Channel>> MakeChannel(const ClientOptions& options);

// The value of the `authorization` header, or "" without a token.
absl::StatusOr<std::string> Authorization(const ClientOptions& options);

}  // namespace couplet::client
