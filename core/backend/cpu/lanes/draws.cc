// Runs a sampler, and packs the pairs that it has not finished into full vectors.
#include <algorithm>
#include <limits>
#include <type_traits>
#include <vector>

#include "core/backend/cpu/lanes/entries.h"
#include "core/coupling/gaussian/sampler.h"
#include "core/coupling/univariate/sampler.h"
#include "core/resampling/rejection.h"

COUPLET_LANES_BEGIN
namespace {

template <typename Sampler>
class PackingKernel final : public DrawKernel {
 public:
  PackingKernel(const typename Sampler::Layout& layout, const typename Sampler::Arrays& arrays)
      : sampler_(layout, arrays) {}

  void Begin(int64_t begin, int64_t end) override {
    while (begin < end) {
      int count = 0;
      for (; count < kGroup && begin < end; ++count, begin += kLanes) {
        group_[count] = {
            FirstRound(begin, static_cast<int>(std::min<int64_t>(kLanes, end - begin))), 0};
      }
      RunGroup<true>(count);
    }
  }

  bool Retry(int64_t vectors, bool draining) override {
    const int64_t least = draining ? 1 : kLanes;
    while (vectors > 0 && waiting() >= least && !out_of_rounds) {
      int count = 0;
      for (; count < kGroup && waiting() >= least; ++count) group_[count] = TakeWaiting();
      RunGroup<false>(count);
      vectors -= count;
    }
    return waiting() >= least && !out_of_rounds;
  }

  uint64_t met() const override { return sampler_->met(); }

 private:
  // A resampler's round is short, but one long chain of dependent instructions. Its halves overlap
  // with those of other vectors when each is run for a group of them.
  static constexpr bool kRunsInHalves = std::is_same_v<Sampler, RejectionResampler>;
  static constexpr int kGroup = kRunsInHalves ? 8 : 1;

  struct Vector {
    PendingLanes pending;
    Real note;
  };

  int64_t waiting() const { return back_ - front_; }

  COUPLET_LANE_INLINE Vector TakeWaiting() {
    const int64_t size = std::min<int64_t>(kLanes, waiting());
    const Mask active = LaneNumbers() < static_cast<double>(size);
    const Vector taken{{Select(active, Load(&pairs_[front_]), pairs_[front_]),
                        Select(active, Load(&rounds_[front_]), 1) + 1, active},
                       Load(&notes_[front_])};
    front_ += size;
    retries += size;
    if (Any(taken.pending.round >= std::numeric_limits<int32_t>::max())) out_of_rounds = true;
    return taken;
  }

  template <bool kFirst>
  void RunGroup(int count) {
    [[maybe_unused]] RealPair proposals[kGroup];
    if constexpr (kRunsInHalves) {
      for (int i = 0; i < count; ++i) proposals[i] = sampler_->Propose(group_[i].pending);
    }
    for (int i = 0; i < count; ++i) {
      auto& [pending, note] = group_[i];
      Mask done;
      if constexpr (kRunsInHalves) {
        done = sampler_->Settle(pending, proposals[i], note);
      } else if constexpr (kFirst) {
        done = sampler_->Begin(WholeLane(pending.pair, 0), CountLanes(pending.active), note);
      } else {
        done = sampler_->Retry(pending, note);
      }
      if (kRunsInHalves || !All(done)) Keep(pending, done, note);
    }
  }

  // A queue, not a stack: the next vector then does not wait for this one's outcome.
  COUPLET_LANE_INLINE void Keep(const PendingLanes& pending, Mask done, Real note) {
    if (back_ + 2 * kLanes > std::ssize(pairs_)) MakeRoom();
    const Mask unfinished = pending.active && !done;
    StoreWhere(unfinished, pending.pair, &pairs_[back_]);
    StoreWhere(unfinished, pending.round, &rounds_[back_]);
    StoreWhere(unfinished, note, &notes_[back_]);
    back_ += CountLanes(unfinished);
  }

  void MakeRoom() {
    for (std::vector<double>* queue : {&pairs_, &rounds_, &notes_}) {
      queue->erase(queue->begin(), queue->begin() + front_);
      queue->resize(2 * waiting() + 16 * kLanes);
    }
    back_ -= front_;
    front_ = 0;
  }

  WithScratch<Sampler> sampler_;
  Vector group_[kGroup];
  std::vector<double> pairs_;
  std::vector<double> rounds_;
  std::vector<double> notes_;
  int64_t front_ = 0;
  int64_t back_ = 0;
};

}  // namespace

std::unique_ptr<DrawKernel> NewGaussianKernel(const GaussianLayout& layout,
                                              const PairArrays& arrays) {
  return std::make_unique<PackingKernel<GaussianSampler>>(layout, arrays);
}

std::unique_ptr<DrawKernel> NewUnivariateKernel(const UnivariateLayout& layout,
                                                const PairArrays& arrays) {
  return std::make_unique<PackingKernel<UnivariateSampler>>(layout, arrays);
}

std::unique_ptr<DrawKernel> NewRejectionResampler(const ResampleLayout& layout,
                                                  const ResampleArrays& arrays) {
  return std::make_unique<PackingKernel<RejectionResampler>>(layout, arrays);
}

COUPLET_LANES_END
