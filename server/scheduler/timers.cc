#include "server/scheduler/timers.h"

namespace couplet::server {

Timers::Timer::Timer(Timers& timers, double seconds, std::function<void()> action)
    : timers_(timers) {
  const std::lock_guard lock(timers.mutex_);
  key_ = {timers.clock_() + seconds, timers.started_++};
  timers.actions_.emplace(key_, std::move(action));
}

Timers::Timer::~Timer() {
  const std::lock_guard lock(timers_.mutex_);
  timers_.actions_.erase(key_);
}

void Timers::Fire() {
  const std::lock_guard lock(mutex_);
  const double now = clock_();
  while (!actions_.empty() && actions_.begin()->first.first <= now) {
    actions_.extract(actions_.begin()).mapped()();
  }
}

}  // namespace couplet::server
