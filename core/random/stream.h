// Random numbers are addressed, not consumed: (seed, draw, step, round, purpose, index) names 128
// bits. So there is no state to share, and results ignore lane width and scheduling.
#pragma once

#include <cstdint>

#include "core/lanes/column.h"
#include "core/random/philox.h"
#include "core/random/purpose.h"

COUPLET_LANES_BEGIN

// The midpoint of one of 2^52 equal cells of (0, 1), chosen by the top bits.
COUPLET_LANE_INLINE Real ToUniform(Word bits) {
  return FromBits(ShiftRight<12>(bits) | kBitsOfOne) - (1 - 0x1p-53);
}

struct RealPair {
  Real first;
  Real second;
};

// Two independent standard normals (Box and Muller). They reach 8.57 standard deviations.
COUPLET_LANE_INLINE RealPair ToNormals(Block block) {
  // An angle within 45 degrees of the first axis. Two bits that it does not use then choose the
  // axis and the direction along it.
  const SineAndCosine angle = OfQuarterTurns(ToUniform(block.high) - 0.5);
  const Mask swap = (block.high & uint64_t{2}) == uint64_t{0};
  const Real length = Sqrt(-2 * LogOfNormal(ToUniform(block.low)));
  const Real radius = FromBits(Bits(length) ^ ShiftLeft<63>(block.high));
  return {radius * Select(swap, angle.sine, angle.cosine),
          radius * Select(swap, angle.cosine, angle.sine)};
}

// The random numbers of one round of one draw, in each lane.
struct Stream {
  Word seed;
  Word draw;
  // Counted from 1.
  Word round = uint64_t{1};

  COUPLET_LANE_INLINE Stream AtRound(Real number) const { return {seed, draw, ToWord(number)}; }

  // The counter is full, so a chain's step moves the key. Multiples of sqrt(2) stay far from whole
  // numbers, so seeds within 10^9 of each other share no key at any of 2^32 steps.
  COUPLET_LANE_INLINE Stream AtStep(Real number) const {
    constexpr uint64_t kStride = 0x6A09E667F3BCC909;
    const Word step = ToWord(number);
    const Word shift =
        MultiplyLowHalves(step, kStride) + ShiftLeft<32>(MultiplyLowHalves(step, kStride >> 32));
    return {seed + shift, draw, round};
  }

  COUPLET_LANE_INLINE Block BlockAt(Purpose purpose, Word index) const {
    return Philox(draw, ShiftRight<32>(draw), round,
                  index + (static_cast<uint64_t>(purpose) << kIndexBits), seed);
  }

  COUPLET_LANE_INLINE RealPair InlineUniforms(Purpose purpose, Word index = uint64_t{0}) const {
    const Block block = BlockAt(purpose, index);
    return {ToUniform(block.low), ToUniform(block.high)};
  }

  // Two independent uniforms, strictly inside (0, 1).
  COUPLET_LANE RealPair Uniforms(Purpose purpose, Word index = uint64_t{0}) const {
    return InlineUniforms(purpose, index);
  }

  // The `member`th vector of `size` standard normals.
  COUPLET_LANE void Normals(Purpose purpose, int size, Column to, Word member = uint64_t{0}) const {
    const Stream local = *this;
    Word index = MultiplyLowHalves(member, static_cast<uint64_t>(size + 1) / 2);
    // Each pass turns the last block into normals while it makes the next, since the two use
    // different parts of the processor.
    Block block = local.BlockAt(purpose, index);
    int i = 0;
    for (; i + 2 < size; i += 2) {
      const RealPair normals = ToNormals(block);
      index = index + uint64_t{1};
      block = local.BlockAt(purpose, index);
      to[i] = normals.first;
      to[i + 1] = normals.second;
    }
    const RealPair normals = ToNormals(block);
    to[i] = normals.first;
    if (i + 1 < size) to[i + 1] = normals.second;
  }
};

COUPLET_LANES_END
