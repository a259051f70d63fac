// Runs a sampler, and packs the pairs that it has not finished into full vectors.
#include <algorithm>
#include <limits>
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
    for (int64_t first = begin; first < end; first += kLanes) {
      const int size = static_cast<int>(std::min<int64_t>(kLanes, end - first));
      Real note = 0;
      const Mask done = sampler_->Begin(first, size, note);
      if (!All(done)) Keep(FirstRound(first, size), done, note);
    }
  }

  bool Retry(int64_t vectors, bool draining) override {
    const int64_t least = draining ? 1 : kLanes;
    for (; vectors > 0 && waiting() >= least; --vectors) {
      const int64_t size = std::min<int64_t>(kLanes, waiting());
      const Mask active = LaneNumbers() < static_cast<double>(size);
      const PendingLanes pending{Select(active, Load(&pairs_[front_]), pairs_[front_]),
                                 Select(active, Load(&rounds_[front_]), 1) + 1, active};
      Real note = Load(&notes_[front_]);
      front_ += size;
      retries += size;
      if (Any(pending.round > std::numeric_limits<int32_t>::max())) {
        out_of_rounds = true;
        return false;
      }
      const Mask done = sampler_->Retry(pending, note);
      Keep(pending, done, note);
    }
    return waiting() >= least;
  }

  uint64_t met() const override { return sampler_->met(); }

 private:
  int64_t waiting() const { return back_ - front_; }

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
