#pragma once

#include "client/cpp/transport.h"

namespace couplet::client {

// Fills in every choice and the seed, so that any server continues the run with no pilot.
void ApplyPlan(const v1::Plan& plan, v1::RunChainsRequest& request);

// Runs one request, and resumes a broken stream at the first missing replicate. `sink` gets the
// plan once and each replicate once, in order. It gets the server's summary only if that covers
// them all. `model` may be null.
absl::Status FollowChains(const Transport& transport, const v1::RunChainsRequest& request,
                          const Model* model, EventSink sink, const CallOptions& call);

}  // namespace couplet::client
