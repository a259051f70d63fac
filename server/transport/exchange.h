#pragma once

#include <grpcpp/server_context.h>

#include <optional>
#include <string>

#include "absl/status/status.h"
#include "server/runtime.h"

namespace couplet::server {

// What every call does around its handler: it reads the headers, writes the trailers and the
// status, and is counted and logged.
class Exchange {
 public:
  struct Totals {
    bool cancelled;
    double queued_seconds;
    uint64_t received_bytes;
    uint64_t sent_bytes;
  };

  Exchange(Runtime& runtime, RpcMethod method, grpc::CallbackServerContext& context);

  // On the clock of SteadySeconds.
  double deadline() const { return deadline_; }
  absl::Status Authenticate() const;
  void Cancel() { context_.TryCancel(); }

  // The one place where an error becomes a gRPC status.
  grpc::Status Conclude(absl::Status status, std::optional<double> retry_seconds);
  // Once gRPC is done with the call.
  void Record(const Totals& totals) const;

 private:
  absl::string_view Header(const char* name) const;
  absl::StatusCode CodeSeenByClient(bool cancelled, double now) const;

  Runtime& runtime_;
  const RpcMethod method_;
  grpc::CallbackServerContext& context_;
  const double arrived_;
  const double deadline_;
  const std::string request_id_;
  absl::Status status_;
};

}  // namespace couplet::server
