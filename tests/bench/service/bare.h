// gRPC with nothing on top: a server that sends bytes it already has, and a client that drops them.
#pragma once

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <string>

#include "tests/bench/service/workload.h"

namespace couplet::bench {

inline constexpr int kBarePageBytes = 1 << 20;
inline constexpr const char* kEchoMethod = "/bare/Echo";
inline constexpr const char* kPageMethod = "/bare/Page";

inline grpc::ByteBuffer BufferOf(const std::string& bytes) {
  const grpc::Slice slice(bytes);
  return {&slice, 1};
}

class BareService : public grpc::CallbackGenericService {
  struct Reactor : grpc::ServerGenericBidiReactor {
    explicit Reactor(const grpc::ByteBuffer* ready) : ready(ready) { StartRead(&message); }
    void OnReadDone(bool ok) override {
      if (!ok) return Finish(grpc::Status::CANCELLED);
      // This shares the page's bytes.
      if (ready != nullptr) message = *ready;
      StartWriteAndFinish(&message, {}, grpc::Status::OK);
    }
    void OnDone() override { delete this; }

    const grpc::ByteBuffer* ready;
    grpc::ByteBuffer message;
  };

  Reactor* CreateReactor(grpc::GenericCallbackServerContext* context) override {
    return new Reactor(context->method() == kPageMethod ? &page_ : nullptr);
  }

  const grpc::ByteBuffer page_ = BufferOf(std::string(kBarePageBytes, 'x'));
};

// Prints its address, and serves until standard input closes.
inline void ServeBare() {
  BareService service;
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  const auto server = builder.RegisterCallbackGenericService(&service).BuildAndStart();
  std::cout << "127.0.0.1:" << port << "\n" << std::flush;
  std::cin.get();
  server->Shutdown();
}

class BareClient {
 public:
  explicit BareClient(const std::string& address) : stub_(Channel(address)) {}

  // Makes `calls` calls, `in_flight` at a time.
  void Call(const char* method, const grpc::ByteBuffer& request, int calls, int in_flight) {
    int started = 0;
    for (int ended = 0; ended < calls; ++ended) {
      for (; started < std::min(calls, ended + in_flight); ++started) {
        auto* call = new Pending;
        call->rpc = stub_.PrepareUnaryCall(&call->context, method, request, &queue_);
        call->rpc->StartCall();
        call->rpc->Finish(&call->reply, &call->status, call);
      }
      void* tag = nullptr;
      bool ok = false;
      queue_.Next(&tag, &ok);
      const std::unique_ptr<Pending> call(static_cast<Pending*>(tag));
      if (!call->status.ok()) OrExit<int>(absl::UnavailableError(call->status.error_message()));
    }
  }

 private:
  struct Pending {
    grpc::ClientContext context;
    grpc::ByteBuffer reply;
    grpc::Status status;
    std::unique_ptr<grpc::GenericClientAsyncResponseReader> rpc;
  };

  static std::shared_ptr<grpc::Channel> Channel(const std::string& address) {
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
  }

  grpc::CompletionQueue queue_;
  grpc::GenericStub stub_;
};

}  // namespace couplet::bench
