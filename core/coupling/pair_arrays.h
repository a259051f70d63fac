// The memory that a sampler of pairs reads and writes.
#pragma once

#include <cstdint>

namespace couplet {

// Where pairs go: `x` and `y` are row-major [pairs, dimension], and the others [pairs].
struct PairBuffers {
  double* x = nullptr;
  double* y = nullptr;
  uint8_t* met = nullptr;
  int32_t* rounds = nullptr;
};

// Whose random numbers and laws a pair uses.
struct PairAddress {
  uint64_t seed;
  uint64_t draw;
  int64_t item;
};

// A job's pairs as a kernel sees them, with pointers into its back end's memory.
struct PairArrays {
  const double* parameters = nullptr;
  // One for each pair. Where null, pair i is draw `first + i` of `seed`, and of item i / count.
  const PairAddress* addresses = nullptr;
  uint64_t seed = 0;
  uint64_t first = 0;
  int64_t count = 0;
  PairBuffers out;
  // The pair that goes to the first row of `out`, for a back end that works in pages.
  int64_t first_row = 0;
};

// One part of every batch item, inside a job's parameters.
struct Section {
  int64_t offset = 0;
  int64_t size = 0;
  // From one item to the next: 0 when all items share one copy.
  int64_t stride = 0;

  constexpr int64_t at(int64_t item) const { return offset + item * stride; }
  // How many of its values differ between items.
  constexpr int64_t varying() const { return stride == 0 ? 0 : size; }
};

}  // namespace couplet
