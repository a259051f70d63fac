// Runs rejection resampling, a group of vectors at a time.
#include <algorithm>
#include <bit>
#include <limits>

#include "core/backend/cpu/lanes/entries.h"
#include "core/backend/cpu/lanes/pair_queue.h"
#include "core/resampling/ancestors.h"
#include "core/resampling/rejection.h"

COUPLET_LANES_BEGIN
namespace {

class RejectionKernel final : public DrawKernel {
 public:
  RejectionKernel(const ResampleLayout& layout, const ResampleArrays& arrays)
      : arrays_(arrays), rounds_(layout, arrays) {}

  void Begin(int64_t begin, int64_t end) override {
    for (; begin < end; begin += kGroupPairs) {
      BeginGroup(begin, static_cast<int>(std::min<int64_t>(kGroupPairs, end - begin)));
    }
  }

  bool Retry(int64_t vectors, bool draining) override {
    // Until the end it waits for a full group, whose vectors overlap best.
    const int64_t least = draining ? 1 : kGroupPairs;
    for (; vectors > 0 && waiting_.size() >= least && !out_of_rounds; vectors -= kGroup) {
      RetryGroup(static_cast<int>(std::min<int64_t>(kGroupPairs, waiting_.size())));
    }
    return waiting_.size() >= least && !out_of_rounds;
  }

  uint64_t met() const override { return met_; }

 private:
  static constexpr int kGroup = 16;
  static constexpr int kGroupPairs = kGroup * kLanes;

  void BeginGroup(int64_t first, int size) {
    const RejectionRounds rounds = *rounds_;
    Proposals proposals[kGroup];
    for (int i = 0; i < size; i += kLanes) {
      rounds.Propose<true>(FirstRound(first + i, size - i), proposals[i / kLanes]);
      if (i > 0) rounds.Announce(proposals[i / kLanes - 1]);
    }
    for (int i = 0; i < size; i += kLanes) {
      const PendingLanes pairs = FirstRound(first + i, size - i);
      const Accepted now = rounds.Settle<true>(pairs, proposals[i / kLanes], {-1, -1});
      // Unfinished pairs are written too, since that is cheaper than asking.
      WriteAncestors(arrays_, first + i, size - i, now.x, now.y);
      met_ += CountLanes(pairs.active && now.done() && now.x == now.y);
      waiting_.Put({pairs.pair, pairs.round, pairs.active && !now.done()}, now.note());
    }
  }

  void RetryGroup(int size) {
    const RejectionRounds rounds = *rounds_;
    const int vectors = (size + kLanes - 1) / kLanes;
    PairQueue::Vector taken[kGroup];
    Proposals proposals[kGroup];
    Real latest = 0;
    for (int v = 0; v < vectors; ++v) {
      PairQueue::Vector next = waiting_.Take();
      next.pairs.round = next.pairs.round + 1;
      latest = Max(latest, next.pairs.round);
      taken[v] = next;
      rounds.Propose<false>(next.pairs, proposals[v]);
      if (v > 0) rounds.Announce(proposals[v - 1]);
    }
    if (Any(latest >= std::numeric_limits<int32_t>::max())) out_of_rounds = true;

    Accepted accepted[kGroup];
    for (int v = 0; v < vectors; ++v) {
      accepted[v] =
          rounds.Settle<false>(taken[v].pairs, proposals[v], Accepted::FromNote(taken[v].note));
    }
    double numbers[kGroupPairs];
    // Both ancestors of each pair that has ended, as the halves of a word.
    double both[kGroupPairs];
    int ended = 0;
    for (int v = 0; v < vectors; ++v) {
      const PendingLanes& pairs = taken[v].pairs;
      const Accepted& now = accepted[v];
      const Mask done = pairs.active && now.done();
      StoreWhere(done, pairs.pair, numbers + ended);
      StoreWhere(done, FromBits(JoinHalves(ToWord(now.x), ToWord(now.y))), both + ended);
      ended += CountLanes(done);
      waiting_.Put({pairs.pair, pairs.round, pairs.active && !done}, now.note());
    }
    Write(numbers, both, ended);
  }

  void Write(const double* numbers, const double* both, int size) {
    const AncestorBuffers out = arrays_.out;
    int meetings = 0;
    for (int i = 0; i < size; ++i) {
      const auto row = static_cast<int64_t>(numbers[i]);
      const auto word = std::bit_cast<uint64_t>(both[i]);
      const auto x = static_cast<int32_t>(word);
      const auto y = static_cast<int32_t>(word >> 32);
      out.x[row] = x;
      out.y[row] = y;
      out.met[row] = x == y ? 1 : 0;
      meetings += x == y ? 1 : 0;
    }
    met_ += meetings;
  }

  ResampleArrays arrays_;
  WithScratch<RejectionRounds> rounds_;
  PairQueue waiting_;
  uint64_t met_ = 0;
};

}  // namespace

std::unique_ptr<DrawKernel> NewRejectionResampler(const ResampleLayout& layout,
                                                  const ResampleArrays& arrays) {
  return std::make_unique<RejectionKernel>(layout, arrays);
}

COUPLET_LANES_END
