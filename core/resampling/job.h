#pragma once

#include "core/base/call.h"
#include "core/base/options.h"
#include "core/resampling/request.h"

namespace couplet {

// A checked request for coupled ancestors. It borrows the request's weights.
struct ResampleJob {
  DrawShape shape;
  Options options;
  Cost cost;
};

// Checks every field, the size of the reply and the predicted work.
Task<absl::StatusOr<ResampleJob>> Check(const ResampleRequest& request, Call& call);

}  // namespace couplet
