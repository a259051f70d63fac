#pragma once

#include <cstdint>
#include <memory>

#include "absl/functional/function_ref.h"
#include "core/backend/cpu/kernels.h"
#include "core/base/call.h"
#include "core/base/options.h"

namespace couplet {

// Draws `pairs` pairs, predicted to take `seconds` in all, on as many threads as that is worth.
// Each thread makes one kernel.
Task<absl::StatusOr<DrawReport>> RunDrawKernels(
    int64_t pairs, double seconds, int lanes,
    absl::FunctionRef<std::unique_ptr<DrawKernel>()> new_kernel, Call& call);

}  // namespace couplet
