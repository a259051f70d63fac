#pragma once

#include <cstdint>
#include <limits>

#include "core/random/stream.h"

namespace couplet {

// The random numbers of one draw, in sequence, for a caller's own laws. Draws with different
// numbers are independent, so each thread can make its own. It is also a standard bit generator.
class Random {
 public:
  using result_type = uint64_t;

  Random(uint64_t seed, uint64_t draw) : stream_{seed, draw} {}

  // Strictly inside (0, 1).
  double Uniform() { return portable::ToUniform((*this)()); }
  double Normal() { return portable::ToNormals(NextBlock()).first; }

  static constexpr uint64_t min() { return 0; }
  static constexpr uint64_t max() { return std::numeric_limits<uint64_t>::max(); }
  uint64_t operator()() { return NextBlock().low; }

 private:
  portable::Block NextBlock() {
    stream_.round = used_ >> kIndexBits;
    return stream_.BlockAt(Purpose::kCaller, used_++ % kBlocksPerPurpose);
  }

  portable::Stream stream_;
  uint64_t used_ = 0;
};

}  // namespace couplet
