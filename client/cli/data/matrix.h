// Vectors and matrices on the command line.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace couplet::cli {

struct Matrix {
  bool is_vector() const { return rows == 1 || rows == values.size(); }

  size_t rows = 0;
  std::vector<double> values;
};

// Reads "1,0.5;0.5,2", where semicolons part the rows, or "@FILE", which has one row a line and may
// have a header. Numbers have a decimal point and may be infinite. Errors begin with `flag`.
absl::StatusOr<Matrix> ParseMatrix(const std::string& flag, const std::string& text);

}  // namespace couplet::cli
