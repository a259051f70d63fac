// Coupled rejection resampling (Corenflos and Särkkä, section 5.2 and Algorithm 4), which needs no
// sum of the weights.
//
// Every proposal goes to both sides, and each keeps the first that it accepts. Later
// proposals are independent of earlier ones, so the side that goes on alone gets a fresh draw.
#pragma once

#include <cstdint>

#include "core/coupling/ensemble.h"
#include "core/coupling/pair_lanes.h"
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

  COUPLET_LANE_INLINE Accepted With(const EnsembleChoice& choice, Mask counts) const {
    return {Select(counts && x < 0 && choice.accept_x, choice.x, x),
            Select(counts && y < 0 && choice.accept_y, choice.y, y)};
  }
};

// Without an ensemble a round makes two proposals in turn, each from one word. Its low half picks a
// particle, and its high half puts the uniform that tests it in one of 2^32 cells.
struct Proposals {
  Block bits;
  uint64_t places[2][kLanes];

  COUPLET_LANE_INLINE Word word(int turn) const { return turn == 0 ? bits.low : bits.high; }
};

// A round is short, but one long chain of dependent instructions. It comes in two halves, so that a
// processor can overlap each with those of other vectors.
class RejectionRounds {
 public:
  COUPLET_LANE_INLINE RejectionRounds(const ResampleLayout& layout, const ResampleArrays& arrays,
                                      Scratch& scratch)
      : seed_(arrays.seed),
        first_(arrays.first),
        particles_(layout.particles),
        surplus_((uint64_t{1} << 32) % layout.particles),
        per_count_(1 / static_cast<double>(arrays.count)),
        own_index_first_(layout.own_index_first),
        weights_(layout, arrays),
        ensemble_(layout.ensemble_size, scratch) {}

  // Either all lanes are in round 1 or none is.
  template <bool kFirst>
  COUPLET_LANE_INLINE void Propose(const PendingLanes& pairs, Proposals& to) const {
    const Block bits = StreamOf(pairs).BlockAt(Purpose::kNoise, uint64_t{0});
    const Word row = RowOf(pairs);
    to.bits = bits;
    // A slot that proposes its own index is one of as many as there are particles.
    Store(kFirst && own_index_first_ ? ToWord(pairs.pair) : row + ShiftRight<32>(Spread(bits.low)),
          to.places[0]);
    Store(row + ShiftRight<32>(Spread(bits.high)), to.places[1]);
  }

  // Asks for the weights that Settle() will want.
  COUPLET_LANE_INLINE void Announce(const Proposals& proposals) const {
    COUPLET_UNROLL for (int lane = 0; lane < kLanes; ++lane) {
      weights_.Announce(proposals.places[0][lane]);
      weights_.Announce(proposals.places[1][lane]);
    }
  }

  template <bool kFirst>
  COUPLET_LANE_INLINE Accepted Settle(const PendingLanes& pairs, const Proposals& proposals,
                                      Accepted before) const {
    if (kFirst && own_index_first_) {
      return before.With(Test(pairs, proposals, 0, ToReal(ToWord(pairs.pair) - RowOf(pairs))),
                         true);
    }
    if (ensemble_.size() > 1) return before.With(TestEnsemble(StreamOf(pairs), RowOf(pairs)), true);
    return TakeTurn(pairs, proposals, 1, TakeTurn(pairs, proposals, 0, before));
  }

 private:
  COUPLET_LANE_INLINE Stream StreamOf(const PendingLanes& pairs) const {
    return {seed_, ToWord(pairs.pair) + first_, ToWord(pairs.round)};
  }

  // The place of the item's first particle.
  COUPLET_LANE_INLINE Word RowOf(const PendingLanes& pairs) const {
    return ToWord(ItemOf(pairs.pair, per_count_) * static_cast<double>(particles_));
  }

  // Lemire's method. The high half of this is a particle, and the low half tells the few values
  // that would make some particles likelier than others.
  COUPLET_LANE_INLINE Word Spread(Word bits) const { return MultiplyLowHalves(bits, particles_); }

  COUPLET_LANE_INLINE Accepted TakeTurn(const PendingLanes& pairs, const Proposals& proposals,
                                        int turn, Accepted before) const {
    const Word spread = Spread(proposals.word(turn));
    const Mask unfair = (spread & uint64_t{0xFFFFFFFF}) < Word(surplus_);
    return before.With(Test(pairs, proposals, turn, ToReal(ShiftRight<32>(spread))), !unfair);
  }

  // The uniform's place within its cell is drawn only where a chance falls in that cell too.
  COUPLET_LANE_INLINE EnsembleChoice Test(const PendingLanes& pairs, const Proposals& proposals,
                                          int turn, Real particle) const {
    constexpr double kCell = 0x1p-32;
    const Real middle = Fma(ToReal(ShiftRight<32>(proposals.word(turn))), kCell, kCell / 2);
    const RealPair chances = weights_.At(proposals.places[turn]);
    const Real above_x = chances.first - middle;
    const Real above_y = chances.second - middle;
    Real within = 0;
    if (Any(Min(Abs(above_x), Abs(above_y)) < kCell / 2)) [[unlikely]] {
      within = (StreamOf(pairs).Uniforms(Purpose::kTest, static_cast<uint64_t>(turn)).first - 0.5) *
               kCell;
    }
    return {particle, particle, within < above_x, within < above_y};
  }

  COUPLET_LANE_INLINE Real ParticleAt(Real level) const {
    const auto particles = static_cast<double>(particles_);
    return Min(Floor(level * particles), particles - 1);
  }

  COUPLET_LANE EnsembleChoice TestEnsemble(const Stream& stream, Word row) const {
    for (int member = 0; member < ensemble_.size(); ++member) {
      const Real level = stream.Uniforms(Purpose::kNoise, static_cast<uint64_t>(member)).first;
      uint64_t places[kLanes];
      Store(row + ToWord(ParticleAt(level)), places);
      const RealPair chances = weights_.At(places);
      ensemble_.Set(member, chances.first, chances.second);
    }
    EnsembleChoice choice = ensemble_.Choose(stream);
    choice.x = ParticleAt(stream.Uniforms(Purpose::kNoise, ToWord(choice.x)).first);
    choice.y = ParticleAt(stream.Uniforms(Purpose::kNoise, ToWord(choice.y)).first);
    return choice;
  }

  uint64_t seed_;
  uint64_t first_;
  uint64_t particles_;
  uint64_t surplus_;
  double per_count_;
  bool own_index_first_;
  WeightReader weights_;
  Ensemble ensemble_;
};

COUPLET_LANES_END
