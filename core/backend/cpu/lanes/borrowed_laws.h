// A pair of Cholesky factors for each draw, read straight from the request.
#pragma once

#include <algorithm>
#include <vector>

#include "core/backend/cpu/kernels.h"
#include "core/coupling/gaussian/coupler.h"
#include "core/coupling/gaussian/factorize.h"
#include "core/coupling/pair_sampler.h"

COUPLET_LANES_BEGIN

// Tests runs of row-major matrices for entries that are too large, not finite or above the
// diagonal.
class TriangleTest {
 public:
  explicit TriangleTest(int64_t d) : period_((kLanes + d * d - 1) / (d * d) * d * d) {
    for (int64_t at = 0; at < period_ + kLanes; ++at) {
      limits_.push_back(at % d <= at / d % d ? kLargestScale : 0);
    }
  }

  // `size` is a multiple of kLanes.
  COUPLET_LANE Mask Passes(const double* matrices, int64_t size) const {
    Mask passes = true;
    for (int64_t at = 0, phase = 0; at < size; at += kLanes) {
      passes = passes && Abs(Load(matrices + at)) <= Load(&limits_[phase]);
      phase += phase + kLanes < period_ ? kLanes : kLanes - period_;
    }
    return passes;
  }

 private:
  // Whole matrices, and at least a vector.
  int64_t period_;
  std::vector<double> limits_;
};

// One side's laws, with each lane's own copied into it.
class StagedLaw {
 public:
  StagedLaw(const BorrowedLaw& law, int d, Scratch& scratch)
      : law_(law), d_(d), mean_(scratch.Take(d)), factor_(scratch.Take(FactorSize(d, true))) {}

  COUPLET_LANE_INLINE GaussianLaw law() const { return {mean_, {factor_, d_, true}}; }

  // With `kInOrder`, it asks for the vector of items after these.
  template <bool kInOrder>
  COUPLET_LANE void Stage(const Real& items) const {
    const int64_t d = d_;
    const double* means[kLanes];
    const double* factors[kLanes];
    COUPLET_UNROLL for (int lane = 0; lane < kLanes; ++lane) {
      means[lane] = law_.means + WholeLane(items, lane) * law_.mean_stride;
      factors[lane] = law_.factors + WholeLane(items, lane) * d * d;
    }
    LoadTransposed(d, means, mean_);
    const double* next = factors[kLanes - 1] + d * d;
    for (int64_t i = 0; i < d; ++i) {
      const Column row = factor_.From(Triangle(i));
      // A row of odd length takes one value too many, which the next row replaces. The last row
      // has none to spare, so there the pairs overlap.
      for (int64_t j = 0; j <= i; j += 2) {
        const int64_t at = std::min(j, d - 2);
        LoadPairs(factors, i * d + at, row[at], row[at + 1]);
      }
      if constexpr (kInOrder) {
        for (int64_t at = 0; at < kLanes * d; at += 8) Prefetch(next + i * kLanes * d + at);
      }
    }
    const Column reciprocals = factor_.From(Triangle(d));
    for (int64_t i = 0; i < d; ++i) reciprocals[i] = 1 / factor_[Triangle(i) + i];
  }

  // The lanes whose mean and diagonal need neither an error nor a change of sign.
  COUPLET_LANE Mask IsPlain() const {
    Mask plain = true;
    for (int64_t i = 0; i < d_; ++i) {
      plain =
          plain && Abs(mean_[i]) <= kLargestMean && factor_[Triangle(i) + i] >= 1 / kLargestScale;
    }
    return plain;
  }

 private:
  BorrowedLaw law_;
  int d_;
  Column mean_;
  Column factor_;
};

// Laws as PairSampler needs them. They give the bits that the packed ones would.
class BorrowedLaws {
 public:
  using Layout = BorrowedGaussians;

  BorrowedLaws(const Layout& layout, Scratch& scratch)
      : items_(0),
        layout_(layout),
        triangles_(layout.dimension),
        p_(layout.p, layout.dimension, scratch),
        q_(layout.q, layout.dimension, scratch),
        equal_(scratch.Take(1)),
        coupler_(layout.dimension, true, layout.rule, scratch) {}

  int dimension() const { return layout_.dimension; }
  static bool mixes_items() { return kLanes > 1; }
  static bool retry_draws_x() { return false; }

  COUPLET_LANE_INLINE void Load(const ItemLanes& items) {
    items_ = items.common >= 0 ? Real(static_cast<double>(items.common)) : items.each;
    staged_ = false;
  }

  // Once any thread has given up, every pair ends at once: a bad law might never let it.
  COUPLET_LANE Mask Begin(const Stream& stream, Mask active, Column x, Column y) {
    if (!*layout_.gave_up && !(AreTriangles() && Stage<true>())) *layout_.gave_up = true;
    return *layout_.gave_up ? active : coupler_.Begin({stream, active, x, y});
  }

  COUPLET_LANE Mask Retry(const Stream& stream, Mask active, Column x, Column y) {
    if (*layout_.gave_up) return active;
    if (!staged_) Stage<false>();
    return coupler_.Retry({stream, active, x, y});
  }

 private:
  // In round 1 the items are consecutive. A last vector that is not full looks further back.
  COUPLET_LANE bool AreTriangles() const {
    const int64_t size = SquareSize(layout_.dimension, true);
    const int64_t first = std::min(WholeLane(items_, 0), layout_.items - kLanes);
    return All(triangles_.Passes(layout_.p.factors + first * size, kLanes * size) &&
               triangles_.Passes(layout_.q.factors + first * size, kLanes * size));
  }

  // In round 1 it returns whether the laws can be used as they are.
  template <bool kFirst>
  COUPLET_LANE bool Stage() {
    p_.Stage<kFirst>(items_);
    q_.Stage<kFirst>(items_);
    staged_ = true;
    const Method method = layout_.rule.method;
    if (kFirst && !All(p_.IsPlain() && q_.IsPlain())) return false;
    // Pairs with equal factors end in round 1.
    const bool compares = kFirst && (method == Method::kDefault || method == Method::kReflection);
    const Mask equal = compares ? AreEqual(p_.law().factor, q_.law().factor) : Mask(false);
    equal_[0] = Indicator(equal);
    coupler_.Set(p_.law(), q_.law(), equal_);
    return method != Method::kReflection || All(equal);
  }

  Real items_;
  Layout layout_;
  TriangleTest triangles_;
  StagedLaw p_;
  StagedLaw q_;
  Column equal_;
  GaussianCoupler coupler_;
  bool staged_ = false;
};

COUPLET_LANES_END
