#pragma once

#include <grpcpp/security/server_credentials.h>

#include <memory>

#include "server/security/credentials.h"

namespace couplet::server {

// Plaintext, or TLS in which each handshake uses the identity that `credentials` then has.
// Both `credentials` and the result must outlive the server.
std::shared_ptr<grpc::ServerCredentials> TransportSecurity(const Credentials& credentials);

}  // namespace couplet::server
