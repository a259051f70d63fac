// The choice and the test of ensemble rejection (Corenflos and Särkkä, Algorithm 2).
#pragma once

#include "core/lanes/column.h"
#include "core/random/stream.h"

COUPLET_LANES_BEGIN

struct EnsembleChoice {
  // Members, counted from 0.
  Real x;
  Real y;
  Mask accept_x;
  Mask accept_y;
};

// Each member's acceptance probabilities p / (M_p envelope) and q / (M_q envelope).
class Ensemble {
 public:
  COUPLET_LANE_INLINE Ensemble(int size, Scratch& scratch)
      : size_(size), x_(scratch.Take(size)), y_(scratch.Take(size)) {}

  COUPLET_LANE_INLINE int size() const { return size_; }
  COUPLET_LANE_INLINE void Set(int member, Real x, Real y) const {
    x_[member] = x;
    y_[member] = y;
  }

  // Draws two members from the maximal coupling of the weights, and tests both with one uniform.
  COUPLET_LANE EnsembleChoice Choose(const Stream& stream) const {
    const RealPair choice = stream.Uniforms(Purpose::kChoice);
    const RealPair test = stream.Uniforms(Purpose::kEnsembleTest);
    Real sum_x = 0;
    Real sum_y = 0;
    for (int i = 0; i < size_; ++i) {
      sum_x = sum_x + x_[i];
      sum_y = sum_y + y_[i];
    }
    // A side with less weight than this cannot pass its test, so its member does not matter.
    const Real to_x = Select(sum_x > 1e-300, 1 / sum_x, 0);
    const Real to_y = Select(sum_y > 1e-300, 1 / sum_y, 0);

    Member first{};
    Real left = choice.first * sum_x;
    Real residual = 0;
    for (int i = 0; i < size_; ++i) {
      Pass(i, x_[i], left, first);
      residual = residual + Excess(i, to_x, to_y);
    }
    // Each walk ends on a member of positive weight, however the sums round.
    Member second = first;
    const Mask keep = to_x > 0 && choice.second * first.x * to_x < first.y * to_y;
    left = Select(keep, -1, test.first * residual);
    for (int i = 0; i < size_; ++i) Pass(i, Excess(i, to_x, to_y), left, second);

    return {first.index, second.index, test.second * (sum_x - first.x + 1) < sum_x,
            test.second * (sum_y - second.y + 1) < sum_y && second.y > 0};
  }

 private:
  struct Member {
    Real index = 0;
    Real x = 0;
    Real y = 0;
  };

  COUPLET_LANE_INLINE Real Excess(int i, Real to_x, Real to_y) const {
    return Max(y_[i] * to_y - x_[i] * to_x, 0);
  }

  // One step of a walk along the weights, which has `left` to go.
  COUPLET_LANE_INLINE void Pass(int i, Real weight, Real& left, Member& member) const {
    const Mask reached = left >= 0 && weight > 0;
    Assign(reached, i, member.index);
    Assign(reached, x_[i], member.x);
    Assign(reached, y_[i], member.y);
    left = left - weight;
  }

  int size_;
  Column x_;
  Column y_;
};

COUPLET_LANES_END
