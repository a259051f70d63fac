#pragma once

#include "absl/status/status.h"
#include "core/base/task.h"
#include "core/chains/replicates.h"
#include "core/chains/request.h"

namespace couplet {

// Hears a run's plan and then its replicates, in order and one message at a time. The run waits
// for each, so a slow listener slows only its own run. An error ends the run. A listener may
// suspend, and resume on any thread.
class ChainListener {
 public:
  virtual ~ChainListener() = default;

  // `plan` has every choice filled in. `cost` is the prediction for the replicates under it.
  virtual Task<absl::Status> OnPlan(const Plan& plan, Backend backend, const Cost& cost) = 0;
  virtual Task<absl::Status> OnReplicates(const Replicates& replicates) = 0;
};

}  // namespace couplet
