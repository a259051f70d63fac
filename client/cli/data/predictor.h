#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/data/cells.h"
#include "client/cli/data/design.h"

namespace couplet::cli {

// What one column of the file adds to a model: a number, indicators, or nothing.
struct PredictorColumn {
  // The values of the predictor names[i].
  std::vector<double> Values(size_t i) const;

  std::vector<std::string> names;
  // Either of these. Indicator i is 1 where the code is i + 1.
  std::vector<double> numbers;
  std::vector<uint32_t> codes;
};

struct PredictorWishes {
  // The user asked for this column, so it stays even if it looks like an identifier.
  bool named = false;
  // Its values are levels, exactly as they are written.
  bool categorical = false;
};

// Adds to the design's notes and warnings, which name every column that is left out.
absl::StatusOr<PredictorColumn> ReadPredictor(const Cells& cells, size_t column,
                                              PredictorWishes wishes, Design& design);

}  // namespace couplet::cli
