#pragma once

#include <cstddef>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/data/cells.h"
#include "client/cli/data/design.h"

namespace couplet::cli {

// The response as the model needs it: 0 or 1, a count, or any number.
absl::StatusOr<std::vector<double>> ReadResponse(const Cells& cells, size_t column,
                                                 const DesignOptions& options, Notes& notes);

}  // namespace couplet::cli
