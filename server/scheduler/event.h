#pragma once

#include <atomic>
#include <coroutine>
#include <utility>

namespace couplet::server {

// A value that one coroutine awaits, and that any thread may set before or after it begins to.
// The first Set wins. It resumes the waiter on the setter's thread.
template <typename T>
class Event {
 public:
  // The event may be gone when this returns.
  void Set(T value) {
    if (claimed_.exchange(true)) return;
    value_ = std::move(value);
    if (one_arrived_.exchange(true)) waiter_.resume();
  }

  // Readies it for another use, once no Set of the last one can still come.
  void Reset() {
    one_arrived_ = false;
    claimed_ = false;
  }

  auto operator co_await() { return Awaiter{this}; }

 private:
  struct Awaiter {
    Event* event;

    bool await_ready() const { return false; }
    bool await_suspend(std::coroutine_handle<> waiter) const {
      event->waiter_ = waiter;
      return !event->one_arrived_.exchange(true);
    }
    T await_resume() const { return std::move(event->value_); }
  };

  std::atomic<bool> claimed_ = false;
  // Whichever of the waiter and the value comes second carries on.
  std::atomic<bool> one_arrived_ = false;
  T value_{};
  std::coroutine_handle<> waiter_;
};

}  // namespace couplet::server
