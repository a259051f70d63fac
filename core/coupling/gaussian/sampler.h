#pragma once

#include "core/coupling/gaussian/coupler.h"
#include "core/coupling/gaussian/layout.h"
#include "core/coupling/pair_sampler.h"

COUPLET_LANES_BEGIN

// A job's Gaussians, as PairSampler needs them.
class GaussianLaws {
 public:
  using Layout = GaussianLayout;

  COUPLET_LANE_INLINE GaussianLaws(const Layout& layout, Scratch& scratch)
      : dimension_(layout.dimension),
        dense_p_(layout.dense_p),
        dense_q_(layout.dense_q),
        mixes_items_(kLanes > 1 && layout.item_size() <= kMaxStagedSize),
        mean_p_(layout.mean_p, mixes_items_, scratch),
        mean_q_(layout.mean_q, mixes_items_, scratch),
        factor_p_(layout.factor_p, mixes_items_, scratch),
        factor_q_(layout.factor_q, mixes_items_, scratch),
        relation_(layout.relation, mixes_items_, scratch),
        coupler_(dimension_, layout.dense(), layout.rule, scratch) {}

  COUPLET_LANE_INLINE int dimension() const { return dimension_; }
  COUPLET_LANE_INLINE bool mixes_items() const { return mixes_items_; }
  COUPLET_LANE_INLINE bool retry_draws_x() const {
    return coupler_.rule().method == Method::kRejection;
  }

  COUPLET_LANE void Load(const ItemLanes& items) {
    coupler_.Set({mean_p_.Read(items), {factor_p_.Read(items), dimension_, dense_p_}},
                 {mean_q_.Read(items), {factor_q_.Read(items), dimension_, dense_q_}},
                 relation_.Read(items));
  }

  COUPLET_LANE_INLINE Mask Begin(const Stream& stream, Mask active, Column x, Column y) const {
    return coupler_.Begin({stream, active, x, y});
  }
  COUPLET_LANE_INLINE Mask Retry(const Stream& stream, Mask active, Column x, Column y) const {
    return coupler_.Retry({stream, active, x, y});
  }

 private:
  // Past this the copies of a vector of items no longer fit in cache.
  static constexpr int64_t kMaxStagedSize = 8192;

  int dimension_;
  bool dense_p_;
  bool dense_q_;
  bool mixes_items_;
  SectionReader mean_p_;
  SectionReader mean_q_;
  SectionReader factor_p_;
  SectionReader factor_q_;
  SectionReader relation_;
  GaussianCoupler coupler_;
};

using GaussianSampler = PairSampler<GaussianLaws>;

COUPLET_LANES_END
