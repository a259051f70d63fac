// Coupled rejection sampling of two tails of one normal (Corenflos and Särkkä, section 5.1). The
// proposals are a maximal pair of Robert's shifted exponentials.
#pragma once

#include "core/coupling/ensemble.h"
#include "core/coupling/univariate/law.h"

COUPLET_LANES_BEGIN

// All lengths are in standard units. The near tail is the one that starts nearer the mean.
class TailRejection {
 public:
  COUPLET_LANE_INLINE TailRejection(int ensemble_size, Scratch& scratch)
      : ensemble_(ensemble_size, scratch) {}

  COUPLET_LANE void Set(const UnivariateLaw& p, const UnivariateLaw& q) {
    const Real start_p = p.record[slot::kStart];
    const Real start_q = q.record[slot::kStart];
    scale_ = p.record[slot::kScale];
    const Real apart = (q.record[slot::kEdge] - p.record[slot::kEdge]) / scale_;
    p_is_near_ = apart >= 0;
    gap_ = Abs(apart);
    near_edge_ = Select(p_is_near_, p.record[slot::kEdge], q.record[slot::kEdge]);
    far_edge_ = Select(p_is_near_, q.record[slot::kEdge], p.record[slot::kEdge]);
    near_rate_ = TailRate(Min(start_p, start_q));
    far_rate_ = TailRate(Max(start_p, start_q));
    // Subtracting the rates would lose the difference as the tails come together.
    rate_gap_ =
        gap_ * (near_rate_ + far_rate_) / (near_rate_ + 1 / near_rate_ + far_rate_ + 1 / far_rate_);
    log_head_start_ = Fma(near_rate_, gap_, Log1p(rate_gap_ / near_rate_));
  }

  COUPLET_LANE Mask Round(const UnivariateLaw& p, const UnivariateLaw& q, const Stream& stream,
                          Mask active, Real& x, Real& y) const {
    Proposal proposal;
    Mask near;
    Mask far;
    if (ensemble_.size() == 1) {
      proposal = Propose(stream, uint64_t{0}, active);
      const Real level = stream.Uniforms(Purpose::kEnsembleTest).first;
      near = level < Acceptance(proposal.near, near_rate_);
      far = level < Acceptance(proposal.far, far_rate_);
    } else {
      for (int member = 0; member < ensemble_.size(); ++member) {
        proposal = Propose(stream, static_cast<uint64_t>(member), active);
        ensemble_.Set(member, Acceptance(proposal.near, near_rate_),
                      Acceptance(proposal.far, far_rate_));
      }
      const EnsembleChoice choice = ensemble_.Choose(stream);
      proposal = Propose(stream, ToWord(choice.x), active);
      proposal.far = Propose(stream, ToWord(choice.y), active).far;
      proposal.same = proposal.same && choice.x == choice.y;
      near = choice.accept_x;
      far = choice.accept_y;
    }
    const Real far_value = Fma(scale_, proposal.far, far_edge_);
    const Real near_value =
        Select(proposal.same && far, far_value, Fma(scale_, proposal.near, near_edge_));
    const Mask done = active && (near || far);
    Settle(p, stream, done, (p_is_near_ && near) || (!p_is_near_ && far),
           Select(p_is_near_, near_value, far_value), x);
    Settle(q, stream, done, (p_is_near_ && far) || (!p_is_near_ && near),
           Select(p_is_near_, far_value, near_value), y);
    return done;
  }

 private:
  // How far each lies beyond its own edge.
  struct Proposal {
    Real near;
    Real far;
    Mask same;
  };

  COUPLET_LANE static Real Acceptance(Real excess, Real rate) {
    return Chance(-0.5 * Square(excess - 1 / rate));
  }

  COUPLET_LANE Proposal Propose(const Stream& stream, Word member, Mask active) const {
    const RealPair uniforms = stream.Uniforms(Purpose::kNoise, member);
    const Real near = -LogOfNormal(uniforms.first) / near_rate_;
    Real far = near - gap_;
    const Mask same = far >= 0 && uniforms.second < Chance(Fnma(rate_gap_, far, log_head_start_));
    // The far envelope's residual lies before the point where the two cross.
    const Real crossing = log_head_start_ / rate_gap_;
    for (Mask left = active && !same; Any(left); member = member + kTryStride) {
      const RealPair again = stream.Uniforms(Purpose::kTest, member);
      Assign(left, CutExponential(far_rate_, crossing, again.first), far);
      const Real chance = Expm1(Fma(rate_gap_, far, -log_head_start_)) / Expm1(-log_head_start_);
      left = left && again.second >= chance;
    }
    return {near, far, same};
  }

  COUPLET_LANE static void Settle(const UnivariateLaw& law, const Stream& stream, Mask done,
                                  Mask accepted, Real proposal, Real& value) {
    Assign(done, proposal, value);
    const Mask fresh = done && !accepted;
    if (!Any(fresh)) return;
    Assign(fresh, law.Draw(stream, Purpose::kSecondNoise, fresh, law.family).value, value);
  }

  Ensemble ensemble_;
  Mask p_is_near_ = true;
  Real scale_ = 1;
  Real gap_ = 0;
  Real near_edge_ = 0;
  Real far_edge_ = 0;
  Real near_rate_ = 1;
  Real far_rate_ = 1;
  Real rate_gap_ = 0;
  // The log of the far envelope over the near one, at the far edge.
  Real log_head_start_ = 0;
};

COUPLET_LANES_END
