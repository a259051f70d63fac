// A run of chains as a kernel sees it. None of this holds a pointer, so it is the same on a GPU.
#pragma once

#include <cstdint>

#include "core/chains/targets/layout.h"
#include "core/coupling/method.h"
#include "core/lanes/packed.h"

namespace couplet {

enum class MoveKind { kMetropolis, kFullKernel, kHamiltonian, kGibbs };
enum class Moments { kNone, kSquares, kProducts };

struct ChainLayout {
  TargetLayout target;
  MoveKind move = MoveKind::kMetropolis;
  // For a Metropolis-Hastings move this tells random walk, MALA and manifold MALA apart.
  Derivatives derivatives = Derivatives::kNone;
  CouplingRule rule;
  double step_size = 0;
  int leapfrog_steps = 0;

  // Offsets in the program's parameters. `step_factor` is the step size times the preconditioner's
  // factor, and `proposal_factor` is the same except for HMC's small steps.
  int64_t start_mean = 0;
  int64_t start_factor = 0;
  int64_t step_factor = 0;
  int64_t proposal_factor = 0;
  int64_t relation = 0;
  bool start_is_dense = false;
  bool step_is_dense = false;

  int32_t lag = 0;
  int32_t burn_in = 0;
  int32_t length = 0;
  int32_t max_iterations = 0;
  Moments moments = Moments::kNone;

  constexpr int dimension() const { return target.dimension; }
};

// Pointers into a back end's memory. The replicate in a slot has the draw number `first` plus its
// index.
struct ChainArrays {
  const double* parameters = nullptr;
  const double* target_data = nullptr;
  uint64_t seed = 0;
  uint64_t first = 0;
};

// What a slot is doing. The back end moves it out of kEmpty and out of the last three.
enum class Stage { kEmpty, kNew, kStarting, kMoving, kAwaiting, kDone, kBadStart, kOutOfReach };

// A slot holds one replicate, as a list of doubles. This says where each part is.
class SlotFields {
 public:
  static constexpr int kStage = 0;
  // Whether each candidate needs evaluating, and whether y's is the same point as x's.
  static constexpr int kWantsX = 1;
  static constexpr int kWantsY = 2;
  static constexpr int kSharesCandidate = 3;
  // Progress within a step, which each move counts in its own way.
  static constexpr int kPhase = 4;
  static constexpr int kRound = 5;
  static constexpr int kEnergy = 6;
  // The estimator's weights on the states just reached, before dividing by its number of terms.
  static constexpr int kWeightX = 7;
  static constexpr int kWeightY = 8;
  // The outcome starts here: the replicate's index, X's time, the meeting time or 0, the count of
  // NaN proposals, and the weighted sums of the states and of their squares or packed products.
  static constexpr int kOutcome = 9;
  static constexpr int kIndex = kOutcome;
  static constexpr int kTime = 10;
  static constexpr int kMeetingTime = 11;
  static constexpr int kNanProposals = 12;
  static constexpr int kSums = 13;

  // Within a point: the log density, the position, the gradient and the metric.
  static constexpr int kPosition = 1;

  constexpr explicit SlotFields(const ChainLayout& layout)
      : d_(layout.dimension()),
        sums_size_(layout.moments == Moments::kNone
                       ? 0
                       : d_ + FactorEntries(d_, layout.moments == Moments::kProducts)),
        point_size_(gradient() + (layout.derivatives >= Derivatives::kGradient ? d_ : 0) +
                    (layout.derivatives == Derivatives::kMetric ? FactorSize(d_, true) : 0)),
        extra_size_(layout.move == MoveKind::kHamiltonian  ? 2 * d_
                    : layout.move == MoveKind::kFullKernel ? point_size_
                                                           : 0) {}

  constexpr int64_t sums_size() const { return sums_size_; }
  constexpr int64_t outcome_size() const { return kSums + sums_size_ - kOutcome; }

  constexpr int64_t gradient() const { return kPosition + d_; }
  constexpr int64_t metric() const { return gradient() + d_; }
  constexpr int64_t point_size() const { return point_size_; }

  // Side 0 is X and side 1 is Y.
  constexpr int64_t state(int side) const { return kSums + sums_size_ + side * point_size_; }
  constexpr int64_t candidate(int side) const { return state(2 + side); }
  constexpr int64_t extra() const { return state(4); }
  constexpr int64_t size() const { return extra() + extra_size_; }

 private:
  int64_t d_;
  int64_t sums_size_;
  int64_t point_size_;
  int64_t extra_size_;
};

}  // namespace couplet
