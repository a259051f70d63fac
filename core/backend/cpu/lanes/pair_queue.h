#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "core/coupling/pair_lanes.h"

COUPLET_LANES_BEGIN

// Unfinished pairs, packed into full vectors. It is a queue, not a stack: the next vector then does
// not wait for this one's outcome.
class PairQueue {
 public:
  struct Vector {
    PendingLanes pairs;
    // Whatever else the sampler must remember.
    Real note;
  };

  int64_t size() const { return back_ - front_; }

  // Keeps the active lanes.
  COUPLET_LANE_INLINE void Put(const PendingLanes& pairs, Real note = 0) {
    if (back_ + 2 * kLanes > std::ssize(numbers_)) MakeRoom();
    const std::array to = {&numbers_[back_], &rounds_[back_], &notes_[back_]};
    back_ += CountLanes(pairs.active);
    StoreWhere(pairs.active, pairs.pair, to[0]);
    StoreWhere(pairs.active, pairs.round, to[1]);
    StoreWhere(pairs.active, note, to[2]);
  }

  // The oldest pairs, at the rounds that they had reached. It must not be empty.
  COUPLET_LANE_INLINE Vector Take() {
    const int64_t at = front_;
    const int64_t taken = std::min<int64_t>(kLanes, size());
    front_ += taken;
    if (taken == kLanes)
      return {{Load(&numbers_[at]), Load(&rounds_[at]), true}, Load(&notes_[at])};
    const Mask active = LaneNumbers() < static_cast<double>(taken);
    return {{Select(active, Load(&numbers_[at]), numbers_[at]),
             Select(active, Load(&rounds_[at]), 1), active},
            Load(&notes_[at])};
  }

 private:
  void MakeRoom() {
    for (std::vector<double>* queue : {&numbers_, &rounds_, &notes_}) {
      std::copy(queue->begin() + front_, queue->begin() + back_, queue->begin());
      queue->resize(std::max<size_t>(queue->size(), 4 * size() + 4 * kLanes));
    }
    back_ -= front_;
    front_ = 0;
  }

  std::vector<double> numbers_;
  std::vector<double> rounds_;
  std::vector<double> notes_;
  int64_t front_ = 0;
  int64_t back_ = 0;
};

COUPLET_LANES_END
