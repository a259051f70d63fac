// The univariate couplings that need no quantile function.
#pragma once

#include "core/coupling/gaussian/reflection.h"
#include "core/coupling/pair_sampler.h"
#include "core/coupling/univariate/law.h"
#include "core/coupling/univariate/tails.h"

COUPLET_LANES_BEGIN

// A job's univariate laws, as PairSampler needs them.
class UnivariateLaws {
 public:
  using Layout = UnivariateLayout;

  COUPLET_LANE_INLINE UnivariateLaws(const Layout& layout, Scratch& scratch)
      : rule_(layout.rule),
        p_{layout.family_p, {}},
        q_{layout.family_q, {}},
        laws_(layout.laws, mixes_items(), scratch),
        tails_(layout.rule.ensemble_size, scratch) {}

  COUPLET_LANE_INLINE static int dimension() { return 1; }
  COUPLET_LANE_INLINE static bool mixes_items() { return kLanes > 1; }
  COUPLET_LANE_INLINE bool retry_draws_x() const { return rule_.method == Method::kRejection; }

  COUPLET_LANE void Load(const ItemLanes& items) {
    p_.record = laws_.Read(items);
    q_.record = p_.record.From(slot::kLawSize);
    if (rule_.method == Method::kRejection) tails_.Set(p_, q_);
  }

  COUPLET_LANE Mask Begin(const Stream& stream, Mask active, Column x, Column y) const {
    if (rule_.method == Method::kRejection) return Retry(stream, active, x, y);
    if (rule_.method == Method::kIndependent) {
      Assign(active, p_.Draw(stream, Purpose::kNoise, active, p_.family).value, x[0]);
      Assign(active, q_.Draw(stream, Purpose::kSecondNoise, active, q_.family).value, y[0]);
      return active;
    }
    Reflect(stream, active && Takes(Shortcut::kReflect), x[0], y[0]);
    Nest(p_, q_, stream, active && Takes(Shortcut::kQWithinP), x[0], y[0]);
    Nest(q_, p_, stream, active && Takes(Shortcut::kPWithinQ), y[0], x[0]);
    const Mask general = active && Takes(Shortcut::kNone);
    if (!Any(general)) return active;

    // Thorisson's coupling.
    const Point point = p_.Draw(stream, Purpose::kNoise, general, q_.family);
    const Real chance = Min(Chance(q_.LogDensity(point) - p_.LogDensity(point)), rule_.c);
    Assign(general, point.value, x[0]);
    Assign(general, point.value, y[0]);
    return active && (!general || stream.Uniforms(Purpose::kTest).first < chance);
  }

  COUPLET_LANE Mask Retry(const Stream& stream, Mask active, Column x, Column y) const {
    if (rule_.method == Method::kRejection) return tails_.Round(p_, q_, stream, active, x[0], y[0]);
    const Point point = q_.Draw(stream, Purpose::kNoise, active, p_.family);
    const Real ratio = Exp(Max(p_.LogDensity(point) - q_.LogDensity(point), -kInfinity));
    Assign(active, point.value, y[0]);
    return active && stream.Uniforms(Purpose::kTest).first > rule_.c * ratio;
  }

 private:
  COUPLET_LANE Mask Takes(Shortcut shortcut) const {
    return p_.record[slot::kShortcut] == static_cast<double>(shortcut);
  }

  COUPLET_LANE void Reflect(const Stream& stream, Mask active, Real& x, Real& y) const {
    if (!Any(active)) return;
    const Real scale = p_.record[slot::kScale];
    const Real normal = ToNormals(stream.BlockAt(Purpose::kNoise, uint64_t{0})).first;
    const Real apart = (p_.record[slot::kMean] - q_.record[slot::kMean]) / scale;
    const Mask meets =
        ReflectionMeets(apart, normal, LogOfNormal(stream.Uniforms(Purpose::kTest).first));
    Assign(active, Fma(scale, normal, p_.record[slot::kMean]), x);
    Assign(active, Select(meets, x, Fnma(scale, normal, q_.record[slot::kMean])), y);
  }

  // A draw from the outer law that falls within the inner one's support is a draw from that too.
  COUPLET_LANE static void Nest(const UnivariateLaw& outer, const UnivariateLaw& inner,
                                const Stream& stream, Mask active, Real& from_outer,
                                Real& from_inner) {
    if (!Any(active)) return;
    Assign(active, outer.Draw(stream, Purpose::kNoise, active, outer.family).value, from_outer);
    Assign(active, from_outer, from_inner);
    const Mask fresh = active && !inner.Supports(from_outer);
    if (!Any(fresh)) return;
    Assign(fresh, inner.Draw(stream, Purpose::kSecondNoise, fresh, inner.family).value, from_inner);
  }

  CouplingRule rule_;
  UnivariateLaw p_;
  UnivariateLaw q_;
  SectionReader laws_;
  TailRejection tails_;
};

using UnivariateSampler = PairSampler<UnivariateLaws>;

COUPLET_LANES_END
