// Turns ClientOptions::server into what gRPC dials.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace couplet::client {

struct Address {
  std::string target;
  // The host of the first server.
  std::string host;
  // A list or a loopback address, which an HTTP proxy from the environment could not reach.
  bool direct = false;
};

// gRPC takes a list only as numbers, so the names in one are resolved here, once.
absl::StatusOr<Address> ParseAddress(const std::string& server);

// The entries of a list, the present addresses of a dns:/// name, or else 1.
int CountReplicas(const std::string& server);

}  // namespace couplet::client
