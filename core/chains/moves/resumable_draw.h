// A coupled draw inside a chain's step. Its loop runs a bounded number of rounds at a time, and a
// slot remembers the round that it has reached, so one slow pair holds up no other.
#pragma once

#include "core/chains/slots.h"
#include "core/coupling/gaussian/coupler.h"

COUPLET_LANES_BEGIN

class ResumableDraw {
 public:
  // Where the factors do not vary, the program's parameters hold their relation.
  COUPLET_LANE_INLINE ResumableDraw(const ChainLayout& layout, const ChainArrays& arrays,
                                    int dimension, bool factors_vary, Scratch& scratch)
      : coupler_(dimension, layout.step_is_dense, layout.rule, scratch),
        parameters_(factors_vary ? nullptr : arrays.parameters),
        shared_relation_(layout.relation),
        relation_(scratch.Take(
            factors_vary ? RelationSize(layout.rule, dimension, layout.step_is_dense) : 0)),
        work_(scratch.Take(factors_vary && layout.rule.method == Method::kRejection
                               ? EnvelopeParts{dimension, layout.step_is_dense}.work_size()
                               : 0)) {}

  // Returns the lanes whose pair is now in `attempt.x` and `attempt.y`.
  COUPLET_LANE Mask Continue(const Slots& slots, const GaussianLaw& p, const GaussianLaw& q,
                             const Attempt& attempt) {
    if (!Any(attempt.active)) return false;
    Mask active = attempt.active;
    if (parameters_ == nullptr) {
      const Mask out_of_reach = active && !Relate(p.factor, q.factor);
      slots.Enter(out_of_reach, Stage::kOutOfReach);
      active = active && !out_of_reach;
    }
    coupler_.Set(
        p, q, parameters_ == nullptr ? Values(relation_) : Values(parameters_ + shared_relation_));

    Real round = slots[SlotFields::kRound];
    const Mask fresh = active && round == 0;
    Mask done = false;
    if (Any(fresh)) done = coupler_.Begin({attempt.stream, fresh, attempt.x, attempt.y});
    Assign(fresh, 1, round);
    const int budget =
        Any(fresh) ? kRoundsBesideOthers : kProposalsAlone / coupler_.rule().ensemble_size;
    for (int i = 0; i <= budget && Any(active && !done); ++i) {
      const Mask pending = active && !done;
      round = round + Indicator(pending);
      const Stream stream = attempt.stream.AtRound(round);
      const Mask now = coupler_.Retry({stream, pending, attempt.x, attempt.y});
      done = done || now;
    }
    slots.Enter(active && round > kMaxRound, Stage::kOutOfReach);
    slots[SlotFields::kRound] = Select(done, 0, round);
    return done;
  }

 private:
  static constexpr int kRoundsBesideOthers = 2;
  static constexpr int kProposalsAlone = 128;
  static constexpr double kMaxRound = 2e9;
  // log(3e7), the most mean rounds that plain draws allow.
  static constexpr double kMaxLogM = 17.2;

  // Returns the lanes that the method can serve.
  COUPLET_LANE Mask Relate(const Factor& p, const Factor& q) const {
    const CouplingRule& rule = coupler_.rule();
    if (rule.method != Method::kRejection) return true;
    const Mask reliable = FindEnvelope(p, q, rule.isotropic, relation_, work_, NeverStop{});
    const Real volume = LogEnvelopeVolume(q, rule.isotropic, relation_);
    return reliable && volume - Max(LogDeterminant(p), LogDeterminant(q)) < kMaxLogM;
  }

  GaussianCoupler coupler_;
  const double* parameters_;
  int64_t shared_relation_;
  Column relation_;
  Column work_;
};

COUPLET_LANES_END
