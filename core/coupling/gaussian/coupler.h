// Any coupling of two Gaussians behind one interface, for plain draws and for chains' proposals.
#pragma once

#include "core/coupling/gaussian/fixed_cost.h"
#include "core/coupling/gaussian/linear.h"
#include "core/coupling/gaussian/maximal.h"
#include "core/coupling/gaussian/reflection.h"
#include "core/coupling/gaussian/rejection.h"
#include "core/coupling/gaussian/thorisson.h"
#include "core/coupling/method.h"

COUPLET_LANES_BEGIN

// The size of what a method derives from the two factors alone: for the default, a flag that they
// are equal; for rejection, an envelope; for transport, a map.
constexpr int64_t RelationSize(const CouplingRule& rule, int dimension, bool dense) {
  if (rule.method == Method::kDefault) return 1;
  if (rule.method == Method::kTransport) return SquareSize(dimension, dense);
  if (rule.method != Method::kRejection) return 0;
  return EnvelopeParts{dimension, dense}.size(rule.isotropic);
}

// Whether two factors differ only by the rounding of how they were given: as a covariance and as
// its inverse, say.
COUPLET_LANE Mask AreEqual(const Factor& p, const Factor& q) {
  // In units of the conditional standard deviations.
  constexpr double kWithin = 1e-11;
  Mask equal = true;
  for (int i = 0; i < p.dimension && Any(equal); ++i) {
    for (int j = p.dense || q.dense ? 0 : i; j <= i; ++j) {
      equal = equal && Abs(p.At(i, j) - q.At(i, j)) <= kWithin * p.Diagonal(i);
    }
  }
  return equal;
}

class GaussianCoupler {
 public:
  // `dense` says that either factor is.
  COUPLET_LANE_INLINE GaussianCoupler(int dimension, bool dense, const CouplingRule& rule,
                                      Scratch& scratch)
      : rule_(rule), pair_(dimension, scratch), rejection_(dimension, dense, rule, scratch) {}

  COUPLET_LANE_INLINE const CouplingRule& rule() const { return rule_; }

  COUPLET_LANE void Set(const GaussianLaw& p, const GaussianLaw& q, Values relation) {
    pair_.Set(p, q);
    relation_ = relation;
    const Method method = rule_.method;
    reflects_ =
        method == Method::kDefault ? IsSet(relation[0]) : Mask(method == Method::kReflection);
    const bool maximal =
        method == Method::kMaximal || (method == Method::kDefault && !All(reflects_));
    if (maximal || Any(reflects_) || method == Method::kFixedCost) pair_.FindAxis();
    if (maximal) pair_.FindMirror();
    if (maximal || method == Method::kThorisson || method == Method::kFixedCost)
      pair_.FindVolumes();
    if (method == Method::kRejection) rejection_.Set(pair_, relation);
  }

  // Round 1. Only rejection leaves x unsettled in the lanes that go on.
  COUPLET_LANE Mask Begin(const Attempt& attempt) const {
    switch (rule_.method) {
      case Method::kDefault:
      case Method::kMaximal:
      case Method::kReflection:
        return ReflectOrBeginMaximal(attempt);
      case Method::kRejection:
        return rejection_.Round(pair_, attempt);
      case Method::kThorisson:
        return BeginThorisson(pair_, rule_.c, attempt);
      case Method::kFixedCost:
        return DrawAtFixedCost(pair_, attempt);
      default:
        return DrawLinearly(pair_, rule_.method, relation_, attempt);
    }
  }

  COUPLET_LANE Mask Retry(const Attempt& attempt) const {
    if (rule_.method == Method::kRejection) return rejection_.Round(pair_, attempt);
    if (rule_.method == Method::kThorisson) return RetryThorisson(pair_, rule_.c, attempt);
    return RetryMaximal(pair_, rule_.c, attempt);
  }

 private:
  COUPLET_LANE_INLINE Mask ReflectOrBeginMaximal(const Attempt& attempt) const {
    const Mask equal = attempt.active && reflects_;
    const Mask unequal = attempt.active && !reflects_;
    if (Any(equal)) DrawByReflection(pair_, {attempt.stream, equal, attempt.x, attempt.y});
    if (!Any(unequal)) return equal;
    const Mask done = BeginMaximal(pair_, rule_.c, {attempt.stream, unequal, attempt.x, attempt.y});
    return equal || done;
  }

  CouplingRule rule_;
  GaussianPair pair_;
  GaussianRejection rejection_;
  Values relation_;
  Mask reflects_ = false;
};

COUPLET_LANES_END
