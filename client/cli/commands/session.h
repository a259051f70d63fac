#pragma once

#include <optional>
#include <utility>

#include "absl/status/statusor.h"
#include "client/cli/arguments.h"
#include "client/cpp/client.h"
#include "server/embedded.h"

namespace couplet::cli {

// A client of the servers that were named, or else of a service inside this process.
class Session {
 public:
  static absl::StatusOr<Session> Open(const CommonArguments& common);

  const client::Client& client() const { return client_; }
  // One deadline serves all of a command's calls.
  const client::CallOptions& call() const { return call_; }

 private:
  Session(std::optional<server::Embedded> embedded, client::Client client, client::CallOptions call)
      : embedded_(std::move(embedded)), client_(std::move(client)), call_(std::move(call)) {}

  // First, so that it outlives its client.
  std::optional<server::Embedded> embedded_;
  client::Client client_;
  client::CallOptions call_;
};

}  // namespace couplet::cli
