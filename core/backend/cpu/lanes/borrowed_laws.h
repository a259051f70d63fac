// A pair of Gaussians for each draw, read straight from the request.
#pragma once

#include "core/backend/cpu/lanes/staged_law.h"
#include "core/coupling/gaussian/coupler.h"
#include "core/coupling/pair_sampler.h"

COUPLET_LANES_BEGIN

// Laws as PairSampler needs them. They give the bits that the packed ones would.
class BorrowedLaws {
 public:
  using Layout = BorrowedGaussians;

  BorrowedLaws(const Layout& layout, Scratch& scratch)
      : items_(0),
        layout_(layout),
        p_(layout.p, layout.dimension, scratch),
        q_(layout.q, layout.dimension, scratch),
        equal_(scratch.Take(1)),
        coupler_(layout.dimension, layout.p.dense || layout.q.dense, layout.rule, scratch) {}

  int dimension() const { return layout_.dimension; }
  static bool mixes_items() { return kLanes > 1; }
  static bool retry_draws_x() { return false; }

  COUPLET_LANE_INLINE void Load(const ItemLanes& items) {
    items_ = items.common >= 0 ? Real(static_cast<double>(items.common)) : items.each;
    staged_ = false;
  }

  // Once any thread has given up, every pair ends at once: a bad law might never let it.
  COUPLET_LANE Mask Begin(const Stream& stream, Mask active, Column x, Column y) {
    if (!*layout_.gave_up && !Stage<true>()) *layout_.gave_up = true;
    return *layout_.gave_up ? active : coupler_.Begin({stream, active, x, y});
  }

  COUPLET_LANE Mask Retry(const Stream& stream, Mask active, Column x, Column y) {
    if (*layout_.gave_up) return active;
    if (!staged_) Stage<false>();
    return coupler_.Retry({stream, active, x, y});
  }

 private:
  // In round 1 it returns whether the laws can be used as they are.
  template <bool kFirst>
  COUPLET_LANE bool Stage() {
    const Mask plain = p_.Stage<kFirst>(items_) && q_.Stage<kFirst>(items_);
    staged_ = true;
    const Method method = layout_.rule.method;
    if (!All(plain)) return false;
    // Pairs with equal factors end in round 1.
    const bool compares = kFirst && (method == Method::kDefault || method == Method::kReflection);
    const Mask equal = compares ? AreEqual(p_.law().factor, q_.law().factor) : Mask(false);
    equal_[0] = Indicator(equal);
    coupler_.Set(p_.law(), q_.law(), equal_);
    return method != Method::kReflection || All(equal);
  }

  Real items_;
  Layout layout_;
  StagedLaw p_;
  StagedLaw q_;
  Column equal_;
  GaussianCoupler coupler_;
  bool staged_ = false;
};

COUPLET_LANES_END
