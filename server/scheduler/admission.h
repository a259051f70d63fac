#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <mutex>
#include <optional>

#include "core/base/options.h"

namespace couplet::server {

// Decides which calls the server takes on, by their number, their memory and their predicted work.
//
// The pool shares time equally, so a call of c seconds waits for min(c, left) of every other one.
// That sum is what is limited, which is why a short call is taken beside long ones. A call that
// finds the server idle is always taken. Thread-safe.
class Admission {
 public:
  struct Options {
    int threads = 1;
    int max_calls = 1;
    int64_t max_bytes = 0;
    double max_queue_seconds = 0;
  };

  enum class Reason { kCalls, kMemory, kWork, kDraining };

  struct Refusal {
    Reason reason;
    // When it is worth asking again.
    double retry_seconds;
  };

  struct Load {
    // Calls that were admitted and still hold a ticket.
    int calls = 0;
    int64_t bytes = 0;
    double seconds = 0;
  };

  // One call's share. It holds nothing until a request succeeds.
  class Ticket {
   public:
    explicit Ticket(Admission& admission) : admission_(admission) {}
    Ticket(const Ticket&) = delete;
    Ticket& operator=(const Ticket&) = delete;
    ~Ticket();

    // Asks to hold `cost` in place of what it holds now, which a refusal leaves as it was.
    std::optional<Refusal> Request(
        const Cost& cost, double seconds_to_deadline = std::numeric_limits<double>::infinity());
    // Corrects what an admitted call holds, as its work gets done or waits. Never refused.
    void Revise(const Cost& cost);
    // The work is over, and only a reply of `bytes` is still to be sent. This frees the call's
    // place at once, so a client's next call does not race the end of its last.
    void Settle(double bytes);
    // Lets ReviewOverruns ask how many seconds the call has really used.
    void Follow(std::function<double()> used_seconds);

    Cost cost() const;

   private:
    friend class Admission;
    // Whole numbers, so that the totals return to exactly 0.
    struct Share {
      int open = 0;
      int working = 0;
      int64_t bytes = 0;
      int64_t microseconds = 0;
    };

    // This and the rest need the admission's mutex.
    void Replace(const Share& share);

    Admission& admission_;
    Share share_;
    double predicted_seconds_ = 0;
  };

  explicit Admission(const Options& options) : options_(options) {}

  // Refuses every call that has not been admitted yet.
  void Drain();
  // Expects each followed call that has overrun its prediction to go on for as long again. Chains
  // that fail to meet would otherwise count for next to nothing.
  void ReviewOverruns();

  const Options& options() const { return options_; }
  Load load() const;

 private:
  using Share = Ticket::Share;

  // Calls whose work is within a factor of two.
  struct Band {
    int64_t calls = 0;
    int64_t microseconds = 0;
  };

  void Count(const Share& share, int sign);
  std::optional<Refusal> Judge(const Share& held, const Share& wanted, double deadline) const;
  bool HasRoom(int64_t bytes) const;
  double Wait(int64_t microseconds) const;

  const Options options_;
  mutable std::mutex mutex_;
  bool draining_ = false;
  Share total_;
  int64_t small_calls_bytes_ = 0;
  std::array<Band, 48> bands_;
  std::map<Ticket*, std::function<double()>> followed_;
};

}  // namespace couplet::server
