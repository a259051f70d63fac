// The lagged driver. X runs `lag` steps alone, then the two move together until they meet, then X
// runs on alone to the estimator's length.
//
// Each call of Advance() takes every slot as far as it can go without a new evaluation, and leaves
// flags on the candidates that need one. The back end evaluates those in whatever way suits it, so
// a run can stop between any two calls.
#pragma once

#include "core/chains/estimator.h"
#include "core/chains/moves/full_kernel.h"
#include "core/chains/moves/gibbs.h"
#include "core/chains/moves/hamiltonian.h"
#include "core/chains/moves/metropolis.h"

COUPLET_LANES_BEGIN

// A move offers:
//
//   Mask Prepare(Mask, const ChainPoint&)  digests an evaluation; returns where it is usable
//   Mask Propose(const Slots&, Mask)       returns the lanes whose candidates are now requested
//   Mask Decide(const Slots&, Mask)        returns the lanes whose step is now complete
template <typename Move>
class Stepper {
 public:
  COUPLET_LANE_INLINE Stepper(const ChainLayout& layout, const ChainArrays& arrays,
                              Scratch& scratch)
      : layout_(layout),
        arrays_(arrays),
        move_(layout, arrays, scratch),
        noise_(scratch.Take(layout.dimension())),
        offset_(scratch.Take(layout.dimension())) {}

  COUPLET_LANE void Advance(Column memory) {
    const Slots slots(layout_, arrays_, memory);
    if (All(slots.In(Stage::kEmpty))) return;
    Digest(slots);
    const Mask started = Start(slots);
    const Mask awaiting = slots.In(Stage::kAwaiting);
    const Mask stepped = Any(awaiting) ? move_.Decide(slots, awaiting) : awaiting;
    slots.Enter(started || awaiting, Stage::kMoving);
    CountStep(slots, stepped);
    if (layout_.moments != Moments::kNone) AddEstimatorTerms(layout_, slots, started || stepped);

    const Real time = slots[SlotFields::kTime];
    const Real end =
        Select(IsSet(slots[SlotFields::kMeetingTime]), layout_.length, layout_.max_iterations);
    slots.Enter(stepped && time >= end, Stage::kDone);
    const Mask moving = slots.In(Stage::kMoving);
    if (Any(moving)) slots.Enter(move_.Propose(slots, moving), Stage::kAwaiting);
    DrawStarts(slots);
  }

 private:
  // A candidate that cannot be used gets a log density of -infinity, so every move rejects it.
  COUPLET_LANE void Digest(const Slots& slots) const {
    for (int side = kX; side <= kY; ++side) {
      const Mask evaluated = IsSet(slots[SlotFields::kWantsX + side]);
      if (!Any(evaluated)) continue;
      const ChainPoint point = slots.candidate(side);
      const Mask outside = point.log_density() == -kInfinity;
      const Mask usable = move_.Prepare(evaluated, point) && IsFinite(point.log_density());
      const Mask faulty = evaluated && !usable && !outside;
      Assign(faulty, -kInfinity, point.log_density());
      slots[SlotFields::kNanProposals] = slots[SlotFields::kNanProposals] + Indicator(faulty);
      slots[SlotFields::kWantsX + side] = 0;
    }
    slots.CopyPoint(IsSet(slots[SlotFields::kSharesCandidate]), slots.candidate(kX),
                    slots.candidate(kY));
    slots[SlotFields::kSharesCandidate] = 0;
  }

  COUPLET_LANE Mask Start(const Slots& slots) const {
    const Mask starting = slots.In(Stage::kStarting);
    if (!Any(starting)) return starting;
    const Mask inside = slots.candidate(kX).log_density() > -kInfinity &&
                        slots.candidate(kY).log_density() > -kInfinity;
    slots.Enter(starting && !inside, Stage::kBadStart);
    slots.CopyPoint(starting && inside, slots.candidate(kX), slots.state(kX));
    slots.CopyPoint(starting && inside, slots.candidate(kY), slots.state(kY));
    return starting && inside;
  }

  COUPLET_LANE void CountStep(const Slots& slots, Mask stepped) const {
    const Mask coupled = stepped && slots.Coupled();
    slots[SlotFields::kTime] = slots[SlotFields::kTime] + Indicator(stepped);
    if (!Any(coupled)) return;
    const Mask equal =
        SameBits(layout_.dimension(), slots.state(kX).position, slots.state(kY).position);
    Assign(coupled && equal, slots[SlotFields::kTime], slots[SlotFields::kMeetingTime]);
  }

  COUPLET_LANE void DrawStarts(const Slots& slots) const {
    const Mask fresh = slots.In(Stage::kNew);
    if (!Any(fresh)) return;
    const Column counts{&slots[SlotFields::kTime]};
    for (int64_t i = 0; i < slots.fields().outcome_size() - 1; ++i) Assign(fresh, 0, counts[i]);
    const int d = layout_.dimension();
    const Factor factor{arrays_.parameters + layout_.start_factor, d, layout_.start_is_dense};
    for (int side = kX; side <= kY; ++side) {
      slots.StepStream().Normals(side == kX ? Purpose::kStartX : Purpose::kStartY, d, noise_);
      Multiply(factor, noise_, offset_);
      AddWhere(fresh, d, arrays_.parameters + layout_.start_mean, offset_,
               slots.candidate(side).position);
    }
    slots.Request(fresh, fresh);
    slots.Enter(fresh, Stage::kStarting);
  }

  ChainLayout layout_;
  ChainArrays arrays_;
  Move move_;
  Column noise_;
  Column offset_;
};

COUPLET_LANES_END
