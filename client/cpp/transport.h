// Single calls. This and channel.cc are all that know gRPC.
#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "client/cpp/client.h"
#include "google/protobuf/io/zero_copy_stream.h"

namespace couplet::client {

// Reads a reply in place, from the buffers that it arrived in.
using ReplyReader = absl::FunctionRef<absl::Status(google::protobuf::io::ZeroCopyInputStream&)>;
// May move from the event.
using EventSink = absl::FunctionRef<absl::Status(v1::RunChainsResponse&)>;

class Transport {
 public:
  Transport(std::shared_ptr<grpc::Channel> channel, ClientOptions options,
            std::string authorization);
  ~Transport();

  const ClientOptions& options() const { return options_; }
  // How many servers to spread a job over, now.
  int Replicas() const;
  // Whether a server has ever answered.
  bool reached() const { return reached_; }

  // Sends the request again if the server is lost or busy. `read` runs once.
  absl::Status Unary(const char* method, const google::protobuf::MessageLite& request,
                     ReplyReader read, const CallOptions& call) const;

  // Each follows one stream to its end. A callback's error cancels the stream and is returned.
  absl::Status Chains(const v1::RunChainsRequest& request, EventSink sink,
                      const CallOptions& call) const;
  absl::Status ChainsWithModel(const v1::RunChainsRequest& request, const Model& model,
                               EventSink sink, const CallOptions& call) const;

 private:
  struct Stubs;
  class Attempt;

  std::unique_ptr<Stubs> stubs_;
  ClientOptions options_;
  std::string authorization_;
  mutable std::atomic<bool> reached_ = false;
};

}  // namespace couplet::client
