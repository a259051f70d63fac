#include "core/backend/executor.h"

#include "core/base/status.h"

namespace couplet {

absl::Status TooManyRounds() {
  return OverLimit(
      "a pair went on past the limit of 2^31 - 1 rounds; a c below 1 bounds the rounds");
}

PairArrays HostArrays(const PairJob& job, PairBuffers out) {
  return {.parameters = job.parameters.data(),
          .addresses = job.addresses.empty() ? nullptr : job.addresses.data(),
          .seed = job.options.seed,
          .first = job.options.first,
          .count = job.shape.count,
          .out = out};
}

}  // namespace couplet
