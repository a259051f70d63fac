// How a lower triangular factor is stored: its rows one after another, or only its diagonal, and
// then the reciprocals of its diagonal.
#pragma once

#include <cstdint>

namespace couplet {

// The entries before row `row` of a packed triangle, and so the size of one with that many rows.
constexpr int64_t Triangle(int64_t row) { return row * (row + 1) / 2; }

constexpr int64_t FactorEntries(int64_t dimension, bool dense) {
  return dense ? Triangle(dimension) : dimension;
}

constexpr int64_t FactorSize(int64_t dimension, bool dense) {
  return FactorEntries(dimension, dense) + dimension;
}

constexpr int64_t SquareSize(int64_t dimension, bool dense) {
  return dense ? dimension * dimension : dimension;
}

}  // namespace couplet
