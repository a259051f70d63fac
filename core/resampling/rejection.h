// Coupled rejection resampling (Corenflos and Särkkä, section 5.2 and Algorithm 4), which needs no
// sum of the weights.
//
// Every round proposes to both sides, and each keeps the first proposal that it accepts. Later
// rounds are independent of earlier ones, so the side that goes on alone gets a fresh draw.
#pragma once

#include <cstdint>

#include "core/coupling/ensemble.h"
#include "core/coupling/pair_lanes.h"
#include "core/resampling/layout.h"

COUPLET_LANES_BEGIN

// A sampler as core/coupling/pair_lanes.h describes. Its note is 0 while neither side has accepted,
// then 1 + x or -1 - y.
class RejectionResampler {
 public:
  using Layout = ResampleLayout;
  using Arrays = ResampleArrays;

  COUPLET_LANE_INLINE RejectionResampler(const Layout& layout, const Arrays& arrays,
                                         Scratch& scratch)
      : arrays_(arrays),
        particles_(static_cast<double>(layout.particles)),
        per_count_(1 / static_cast<double>(arrays.count)),
        own_index_first_(layout.own_index_first),
        ensemble_(layout.ensemble_size, scratch) {}

  COUPLET_LANE_INLINE Mask Begin(int64_t first, int size, Real& note) {
    return Retry(FirstRound(first, size), note);
  }

  COUPLET_LANE_INLINE Mask Retry(const PendingLanes& pairs, Real& note) {
    return Settle(pairs, Propose(pairs), note);
  }

  // The first half of a round: one particle, and the uniform that tests it.
  COUPLET_LANE_INLINE RealPair Propose(const PendingLanes& pairs) const {
    const RealPair uniforms = StreamOf(pairs).InlineUniforms(Purpose::kNoise);
    return {ProposesOwn(pairs) ? pairs.pair - RowOf(pairs) : ParticleAt(uniforms.first),
            uniforms.second};
  }

  COUPLET_LANE_INLINE Mask Settle(const PendingLanes& pairs, RealPair proposal, Real& note) {
    EnsembleChoice choice;
    if (ensemble_.size() == 1 || ProposesOwn(pairs)) {
      const auto [particle, level] = proposal;
      const RealPair chances = Chances(RowOf(pairs), particle);
      choice = {particle, particle, level < chances.first, level < chances.second};
    } else {
      choice = TestEnsemble(StreamOf(pairs), RowOf(pairs));
    }

    const Real x = Select(note > 0, note - 1, choice.x);
    const Real y = Select(note < 0, -1 - note, choice.y);
    const Mask has_x = note > 0 || choice.accept_x;
    const Mask has_y = note < 0 || choice.accept_y;
    note = Select(has_x, 1 + x, Select(has_y, -1 - y, 0));
    const Mask done = pairs.active && has_x && has_y;
    Write(pairs, x, y);
    met_ += CountLanes(done && x == y);
    return done;
  }

  COUPLET_LANE_INLINE uint64_t met() const { return met_; }

 private:
  COUPLET_LANE_INLINE Stream StreamOf(const PendingLanes& pairs) const {
    return {arrays_.seed, ToWord(pairs.pair) + arrays_.first, ToWord(pairs.round)};
  }

  // Where the item's weights start. With as many slots as particles, that is also its first slot.
  COUPLET_LANE_INLINE Real RowOf(const PendingLanes& pairs) const {
    return ItemOf(pairs.pair, per_count_) * particles_;
  }

  // Either all lanes are in round 1 or none is.
  COUPLET_LANE_INLINE bool ProposesOwn(const PendingLanes& pairs) const {
    return own_index_first_ && Any(pairs.round == 1);
  }

  COUPLET_LANE_INLINE Real ParticleAt(Real level) const {
    return Min(Floor(level * particles_), particles_ - 1);
  }

  COUPLET_LANE_INLINE RealPair Chances(Real row, Real particle) const {
    const Word index = ToWord(row + particle);
    const double* places[kLanes];
    COUPLET_UNROLL for (int lane = 0; lane < kLanes; ++lane) places[lane] =
        arrays_.chances + 2 * Lane(index, lane);
    RealPair chances;
    LoadPairs(places, 0, chances.first, chances.second);
    return chances;
  }

  COUPLET_LANE EnsembleChoice TestEnsemble(const Stream& stream, Real row) const {
    for (int member = 0; member < ensemble_.size(); ++member) {
      const Real level = stream.Uniforms(Purpose::kNoise, static_cast<uint64_t>(member)).first;
      const RealPair chances = Chances(row, ParticleAt(level));
      ensemble_.Set(member, chances.first, chances.second);
    }
    EnsembleChoice choice = ensemble_.Choose(stream);
    choice.x = ParticleAt(stream.Uniforms(Purpose::kNoise, ToWord(choice.x)).first);
    choice.y = ParticleAt(stream.Uniforms(Purpose::kNoise, ToWord(choice.y)).first);
    return choice;
  }

  // Unfinished pairs are written too, since that is cheaper than asking. Active lanes come first.
  COUPLET_LANE_INLINE void Write(const PendingLanes& pairs, Real x, Real y) const {
    const Word rows = ToWord(pairs.pair - static_cast<double>(arrays_.first_row));
    const Word whole_x = ToWord(x);
    const Word whole_y = ToWord(y);
    const AncestorBuffers out = arrays_.out;
    const int size = CountLanes(pairs.active);
    COUPLET_UNROLL for (int lane = 0; lane < kLanes; ++lane) {
      if (lane >= size) break;
      const uint64_t row = Lane(rows, lane);
      const auto ancestor_x = static_cast<int32_t>(Lane(whole_x, lane));
      const auto ancestor_y = static_cast<int32_t>(Lane(whole_y, lane));
      out.x[row] = ancestor_x;
      out.y[row] = ancestor_y;
      out.met[row] = ancestor_x == ancestor_y ? 1 : 0;
    }
  }

  Arrays arrays_;
  double particles_;
  double per_count_;
  bool own_index_first_;
  Ensemble ensemble_;
  uint64_t met_ = 0;
};

COUPLET_LANES_END
