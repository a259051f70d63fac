#include "client/cli/commands/session.h"

#include <chrono>

#include "core/base/status.h"

namespace couplet::cli {

absl::StatusOr<Session> Session::Open(const CommonArguments& common) {
  client::CallOptions call;
  if (common.timeout) {
    if (!(*common.timeout > 0 && *common.timeout <= 1e9)) {
      return Invalid("--timeout is ", *common.timeout, ", but must be above 0 and at most 1e9");
    }
    call = client::CallOptions::Within(std::chrono::duration<double>(*common.timeout));
  }
  if (!common.connection.server.empty()) {
    COUPLET_ASSIGN(client::Client remote, client::Client::Connect(common.connection));
    return Session(std::nullopt, std::move(remote), call);
  }
  server::EmbeddedOptions options;
  if (common.threads) options.threads = static_cast<int>(*common.threads);
  COUPLET_ASSIGN(server::Embedded embedded, server::Embedded::Start(options));
  COUPLET_ASSIGN(client::Client local, client::Client::Wrap(embedded.channel()));
  return Session(std::move(embedded), std::move(local), call);
}

}  // namespace couplet::cli
