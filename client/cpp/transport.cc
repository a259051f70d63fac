#include "client/cpp/transport.h"

#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include <limits>

#include "client/cpp/address.h"
#include "client/cpp/patience.h"
#include "core/base/status.h"
#include "couplet/v1/service.grpc.pb.h"

namespace couplet::client {
namespace {

// gRPC aborts the process on a message that protobuf cannot serialise.
absl::Status CheckSendable(const google::protobuf::MessageLite& message) {
  const size_t bytes = message.ByteSizeLong();
  if (bytes < std::numeric_limits<int32_t>::max()) return absl::OkStatus();
  return OverLimit("the request takes ", bytes, " bytes, and no message can hold more than 2 GiB");
}

}  // namespace

struct Transport::Stubs {
  explicit Stubs(const std::shared_ptr<grpc::Channel>& channel) : typed(channel), raw(channel) {}

  v1::CouplingService::Stub typed;
  grpc::TemplatedGenericStub<google::protobuf::MessageLite, grpc::ByteBuffer> raw;
};

// One call's context, with its token, deadline and cancellation.
class Transport::Attempt {
 public:
  Attempt(const Transport& transport, const CallOptions& call)
      : transport_(transport), call_(call), on_stop_(call.stop, Cancel{&context_}) {
    if (call.deadline) context_.set_deadline(*call.deadline);
    if (!transport.authorization_.empty()) {
      context_.AddMetadata("authorization", transport.authorization_);
    }
  }

  grpc::ClientContext* context() { return &context_; }

  // Reads `stream` to its end, or to the first error of `handle`.
  template <typename Message, typename Stream, typename Handler>
  absl::Status Drain(Stream& stream, Handler handle) {
    absl::Status handled;
    for (Message message; stream.Read(&message);) {
      transport_.reached_ = true;
      if (handled.ok()) handled = call_.stop.stop_requested() ? Stopped() : handle(message);
      if (!handled.ok()) context_.TryCancel();
    }
    const absl::Status ended = Explain(stream.Finish());
    return handled.ok() ? ended : handled;
  }

  absl::Status Explain(const grpc::Status& status) const {
    if (status.ok()) return absl::OkStatus();
    if (call_.stop.stop_requested()) return Stopped();
    const auto code = static_cast<absl::StatusCode>(status.error_code());
    // A cancellation that is not ours comes from a server that ran out of time to drain.
    if (code != absl::StatusCode::kUnavailable && code != absl::StatusCode::kCancelled) {
      return {code, status.error_message()};
    }
    const std::string& server = transport_.options_.server;
    return absl::UnavailableError(absl::StrCat(server.empty() ? "the server" : server,
                                               " is unavailable: ", status.error_message()));
  }

 private:
  struct Cancel {
    void operator()() const { context->TryCancel(); }
    grpc::ClientContext* context;
  };

  const Transport& transport_;
  const CallOptions& call_;
  grpc::ClientContext context_;
  std::stop_callback<Cancel> on_stop_;
};

Transport::Transport(std::shared_ptr<grpc::Channel> channel, ClientOptions options,
                     std::string authorization)
    : stubs_(std::make_unique<Stubs>(channel)),
      options_(std::move(options)),
      authorization_(std::move(authorization)) {}

Transport::~Transport() = default;

int Transport::Replicas() const {
  return options_.replicas > 0 ? options_.replicas : CountReplicas(options_.server);
}

absl::Status Transport::Unary(const char* method, const google::protobuf::MessageLite& request,
                              ReplyReader read, const CallOptions& call) const {
  COUPLET_TRY(CheckSendable(request));
  const std::string path = absl::StrCat("/", v1::CouplingService::service_full_name(), "/", method);
  for (Patience patience(*this, call);;) {
    grpc::CompletionQueue queue;
    Attempt attempt(*this, call);
    grpc::ByteBuffer reply;
    grpc::Status status;
    const auto rpc = stubs_->raw.PrepareUnaryCall(attempt.context(), path, request, &queue);
    rpc->StartCall();
    rpc->Finish(&reply, &status, &status);
    void* tag = nullptr;
    bool finished = false;
    queue.Next(&tag, &finished);
    if (status.ok()) {
      reached_ = true;
      if (!reply.Valid()) return absl::DataLossError("the server sent no reply");
      grpc::ProtoBufferReader bytes(&reply);
      return read(bytes);
    }
    COUPLET_TRY(patience.WaitAfter(attempt.Explain(status)));
  }
}

absl::Status Transport::Chains(const v1::RunChainsRequest& request, EventSink sink,
                               const CallOptions& call) const {
  COUPLET_TRY(CheckSendable(request));
  Attempt attempt(*this, call);
  const auto stream = stubs_->typed.RunChains(attempt.context(), request);
  return attempt.Drain<v1::RunChainsResponse>(*stream, sink);
}

absl::Status Transport::ChainsWithModel(const v1::RunChainsRequest& request, const Model& model,
                                        EventSink sink, const CallOptions& call) const {
  v1::RunChainsWithModelRequest out;
  *out.mutable_start() = request;
  COUPLET_TRY(CheckSendable(out));
  Attempt attempt(*this, call);
  const auto stream = stubs_->typed.RunChainsWithModel(attempt.context());
  // A failed write means that the stream has ended, and Finish says why.
  stream->Write(out);
  return attempt.Drain<v1::RunChainsWithModelResponse>(
      *stream, [&](v1::RunChainsWithModelResponse& in) -> absl::Status {
        if (!in.has_evaluate()) return sink(*in.mutable_result());
        COUPLET_ASSIGN(*out.mutable_evaluation(), model(in.evaluate()));
        COUPLET_TRY(CheckSendable(out));
        stream->Write(out);
        return absl::OkStatus();
      });
}

}  // namespace couplet::client
