#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/backend/executor.h"

namespace couplet {

// The first CUDA device, or FAILED_PRECONDITION with the reason that there is none.
absl::StatusOr<std::shared_ptr<const Executor>> OpenCuda();

}  // namespace couplet
