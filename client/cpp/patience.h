#pragma once

#include <chrono>

#include "client/cpp/transport.h"

namespace couplet::client {

// The result of a call whose stop token was used.
absl::Status Stopped();

// Decides whether to send a call again. gRPC's own policy stops at the reply's first byte, and
// does not keep a large request, so it cannot mend a broken stream or page.
class Patience {
 public:
  Patience(const Transport& transport, const CallOptions& call)
      : transport_(transport), call_(call) {}

  // Pauses and gives OK if the call should be sent again. Otherwise gives the final error.
  absl::Status WaitAfter(const absl::Status& failure);
  // Starts afresh, because the call has made progress.
  void Renew() { failures_ = 0; }

 private:
  const Transport& transport_;
  const CallOptions& call_;
  int failures_ = 0;
  std::chrono::steady_clock::time_point first_failure_;
};

}  // namespace couplet::client
