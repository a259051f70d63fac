#include "server/embedded.h"

#include <limits>

#include "core/base/status.h"
#include "server/runtime.h"
#include "server/transport/endpoint.h"

namespace couplet::server {

struct Embedded::State {
  std::unique_ptr<Runtime> runtime;
  std::unique_ptr<Endpoint> endpoint;
  std::shared_ptr<grpc::Channel> channel;
};

absl::StatusOr<Embedded> Embedded::Start(const EmbeddedOptions& options) {
  if (options.threads < 1)
    return Invalid("threads is ", options.threads, "; it must be at least 1");
  // Nothing fires this runtime's timers, so no wait for the client times out.
  const Settings settings{.threads = options.threads,
                          .worker_nice = 0,
                          .engine = {.backend = options.backend},
                          .max_request_bytes = options.max_request_bytes,
                          .limits = options.limits,
                          .max_queue_seconds = std::numeric_limits<double>::infinity()};
  auto state = std::make_unique<State>();
  COUPLET_ASSIGN(state->runtime, Runtime::Create(settings));
  COUPLET_ASSIGN(state->endpoint, Endpoint::InProcess(*state->runtime));
  state->channel = state->endpoint->InProcessChannel();
  return Embedded(std::move(state));
}

Embedded::Embedded(std::unique_ptr<State> state) : state_(std::move(state)) {}
Embedded::Embedded(Embedded&&) noexcept = default;
Embedded& Embedded::operator=(Embedded&&) noexcept = default;
Embedded::~Embedded() = default;

const std::shared_ptr<grpc::Channel>& Embedded::channel() const { return state_->channel; }

}  // namespace couplet::server
