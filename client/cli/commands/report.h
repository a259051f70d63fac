#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/commands/coefficients.h"

namespace couplet::cli {

// The page of `estimate --report`. It reruns some replicates for their signed measures.
absl::StatusOr<std::string> MakeReport(const Session& session, const Fit& fit,
                                       const std::vector<Coefficient>& coefficients);

}  // namespace couplet::cli
