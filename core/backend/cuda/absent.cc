#include "core/backend/cuda/open.h"

namespace couplet {

absl::StatusOr<std::shared_ptr<const Executor>> OpenCuda() {
  return absl::FailedPreconditionError("CUDA was asked for, but this build was made without nvcc");
}

}  // namespace couplet
