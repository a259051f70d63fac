#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <utility>

#include "core/base/clock.h"

namespace couplet::server {

// Timeouts that run on whichever thread calls Fire. Thread-safe.
class Timers {
 public:
  // Runs `action` once `seconds` have passed, unless it is destroyed first. The destructor waits
  // for an action that another thread is running, so the action may use the timer's owner.
  class Timer {
   public:
    Timer(Timers& timers, double seconds, std::function<void()> action);
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;
    ~Timer();

   private:
    Timers& timers_;
    std::pair<double, uint64_t> key_;
  };

  explicit Timers(std::function<double()> clock = SteadySeconds) : clock_(std::move(clock)) {}

  // Runs the actions that are due, earliest first.
  void Fire();

 private:
  std::function<double()> clock_;
  // Recursive, because an action may resume a coroutine that destroys its timer.
  std::recursive_mutex mutex_;
  std::map<std::pair<double, uint64_t>, std::function<void()>> actions_;
  uint64_t started_ = 0;
};

}  // namespace couplet::server
