// Fills in what a request leaves out. Pilot runs have random numbers of their own, and the plan is
// frozen before the replicates start, so tuning cannot bias them.
#pragma once

#include "core/base/call.h"
#include "core/chains/job.h"
#include "core/chains/model.h"
#include "core/chains/runner.h"

namespace couplet {

// The kernel's type, or where it has none the one that suits its other fields and the target.
KernelType FirstChoice(const Kernel& kernel, const CheckedTarget& target);

// The complete plan. It depends on the seed, but not on the number of replicates or the first one.
// `model` evaluates the target, and is needed for a regression and a client's model.
Task<absl::StatusOr<Plan>> Tune(const ChainJob& job, const ChainBackend& backend, Model* model,
                                Call& call);

}  // namespace couplet
