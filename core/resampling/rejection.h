// Coupled rejection resampling (Corenflos and Särkkä, section 5.2 and Algorithm 4), which needs no
// sum of the weights.
//
// Every round proposes to both sides, and each keeps the first proposal that it accepts. Later
// rounds are independent of earlier ones, so the side that goes on alone gets a fresh draw.
#pragma once

#include <cstdint>

#include "core/coupling/ensemble.h"
#include "core/resampling/weights.h"

COUPLET_LANES_BEGIN

// The ancestors of a vector of pairs, or -1 where a side has accepted none yet.
struct Accepted {
  Real x;
  Real y;

  // One number holds an unfinished pair's: 0 while neither side has accepted, then 1 + x or -1 - y.
  COUPLET_LANE_INLINE static Accepted FromNote(Real note) {
    return {Max(note, 0) - 1, Max(-note, 0) - 1};
  }
  COUPLET_LANE_INLINE Real note() const { return x - y; }
  COUPLET_LANE_INLINE Mask done() const { return Min(x, y) >= 0; }
};

// A round is short, but one long chain of dependent instructions. It comes in two halves, so that a
// processor can overlap each with those of other vectors.
class RejectionRounds {
 public:
  COUPLET_LANE_INLINE RejectionRounds(const ResampleLayout& layout, const ResampleArrays& arrays,
                                      Scratch& scratch)
      : seed_(arrays.seed),
        first_(arrays.first),
        particles_(static_cast<double>(layout.particles)),
        per_count_(1 / static_cast<double>(arrays.count)),
        own_index_first_(layout.own_index_first),
        weights_(layout, arrays),
        ensemble_(layout.ensemble_size, scratch) {}

  // One particle, and the uniform that tests it. Either all lanes are in round 1 or none is.
  template <bool kFirst>
  COUPLET_LANE_INLINE RealPair Propose(const PendingLanes& pairs) const {
    const RealPair uniforms = StreamOf(pairs).InlineUniforms(Purpose::kNoise);
    if (!(kFirst && own_index_first_)) return {ParticleAt(uniforms.first), uniforms.second};
    // There are then as many slots as particles.
    return {Fnma(ItemOf(pairs.pair, per_count_), particles_, pairs.pair), uniforms.second};
  }

  template <bool kFirst>
  COUPLET_LANE_INLINE Accepted Settle(const PendingLanes& pairs, RealPair proposal,
                                      Accepted before) const {
    const Real item = ItemOf(pairs.pair, per_count_);
    EnsembleChoice choice;
    if (ensemble_.size() == 1 || (kFirst && own_index_first_)) {
      const auto [particle, level] = proposal;
      const RealPair chances = weights_.At(item, particle);
      choice = {particle, particle, level < chances.first, level < chances.second};
    } else {
      choice = TestEnsemble(StreamOf(pairs), item);
    }
    return {Select(before.x < 0 && choice.accept_x, choice.x, before.x),
            Select(before.y < 0 && choice.accept_y, choice.y, before.y)};
  }

 private:
  COUPLET_LANE_INLINE Stream StreamOf(const PendingLanes& pairs) const {
    return {seed_, ToWord(pairs.pair) + first_, ToWord(pairs.round)};
  }

  COUPLET_LANE_INLINE Real ParticleAt(Real level) const {
    return Min(Floor(level * particles_), particles_ - 1);
  }

  COUPLET_LANE EnsembleChoice TestEnsemble(const Stream& stream, Real item) const {
    for (int member = 0; member < ensemble_.size(); ++member) {
      const Real level = stream.Uniforms(Purpose::kNoise, static_cast<uint64_t>(member)).first;
      const RealPair chances = weights_.At(item, ParticleAt(level));
      ensemble_.Set(member, chances.first, chances.second);
    }
    EnsembleChoice choice = ensemble_.Choose(stream);
    choice.x = ParticleAt(stream.Uniforms(Purpose::kNoise, ToWord(choice.x)).first);
    choice.y = ParticleAt(stream.Uniforms(Purpose::kNoise, ToWord(choice.y)).first);
    return choice;
  }

  uint64_t seed_;
  uint64_t first_;
  double particles_;
  double per_count_;
  bool own_index_first_;
  WeightReader weights_;
  Ensemble ensemble_;
};

COUPLET_LANES_END
