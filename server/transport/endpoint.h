#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/runtime.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace couplet::server {

// One gRPC server. Destroying it cancels its calls and waits for them to end. Thread-safe.
class Endpoint {
 public:
  // The service with health and reflection.
  static absl::StatusOr<std::unique_ptr<Endpoint>> Listen(Runtime& runtime,
                                                          const std::string& address);
  // Health alone, in plaintext.
  static absl::StatusOr<std::unique_ptr<Endpoint>> ListenForProbes(const std::string& address);
  // The service alone, with no port.
  static absl::StatusOr<std::unique_ptr<Endpoint>> InProcess(Runtime& runtime);

  struct Parts;
  explicit Endpoint(std::unique_ptr<Parts> parts);
  ~Endpoint();

  int port() const;
  std::shared_ptr<grpc::Channel> InProcessChannel();

  // What health says, on an endpoint that listens.
  void SetServing(bool serving);
  // Closes the port, asks clients to go elsewhere, and blocks until they all have.
  void Shutdown();
  void CancelCalls();

 private:
  std::unique_ptr<Parts> parts_;
};

}  // namespace couplet::server
