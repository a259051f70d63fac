#pragma once

#include <driver_types.h>

#include "absl/status/status.h"

namespace couplet {

// Whether the runtime says that the process must be restarted after this error.
bool IsSticky(cudaError_t error);

// RESOURCE_EXHAUSTED for lack of memory, UNAVAILABLE for a sticky error so that clients try another
// replica, and INTERNAL for the rest.
absl::Status ToStatus(cudaError_t error, const char* doing);

}  // namespace couplet
