#include "server/scheduler/admission.h"

#include <algorithm>
#include <bit>

namespace couplet::server {
namespace {

// Calls up to this size have a part of the memory to themselves.
constexpr int64_t kSmallCallBytes = 1 << 20;
constexpr int64_t kSmallCallsPart = 8;
// A long call may wait this many times its own work, so about this many share each thread.
constexpr double kLongCallsPerThread = 8;
// Predictions are rough, so a call must be left this part of its deadline.
constexpr double kDeadlineMargin = 0.5;
constexpr double kSoonestRetry = 0.02;
constexpr double kLatestRetry = 2;

// Capped, so that the totals cannot wrap whatever the limits are.
int64_t Whole(double amount) { return static_cast<int64_t>(std::clamp(amount, 0.0, 0x1p42)); }
int64_t Microseconds(double seconds) { return Whole(seconds * 1e6); }
double Seconds(int64_t microseconds) { return static_cast<double>(microseconds) / 1e6; }

}  // namespace

Admission::Ticket::~Ticket() {
  const std::lock_guard lock(admission_.mutex_);
  admission_.followed_.erase(this);
  Replace({});
}

std::optional<Admission::Refusal> Admission::Ticket::Request(const Cost& cost,
                                                             double seconds_to_deadline) {
  const Share wanted{1, 1, Whole(cost.bytes), Microseconds(cost.seconds)};
  const std::lock_guard lock(admission_.mutex_);
  admission_.Count(share_, -1);
  const auto refusal = admission_.Judge(share_, wanted, seconds_to_deadline);
  if (!refusal) {
    share_ = wanted;
    predicted_seconds_ = cost.seconds;
  }
  admission_.Count(share_, +1);
  return refusal;
}

void Admission::Ticket::Revise(const Cost& cost) {
  const std::lock_guard lock(admission_.mutex_);
  Replace({share_.open, share_.working, Whole(cost.bytes), Microseconds(cost.seconds)});
}

void Admission::Ticket::Settle(double bytes) {
  const std::lock_guard lock(admission_.mutex_);
  Replace({share_.open, 0, Whole(bytes), 0});
}

void Admission::Ticket::Follow(std::function<double()> used_seconds) {
  const std::lock_guard lock(admission_.mutex_);
  admission_.followed_[this] = std::move(used_seconds);
}

Cost Admission::Ticket::cost() const {
  const std::lock_guard lock(admission_.mutex_);
  return {Seconds(share_.microseconds), static_cast<double>(share_.bytes)};
}

void Admission::Ticket::Replace(const Share& share) {
  if (share_.open == 0) return;
  admission_.Count(share_, -1);
  share_ = share;
  admission_.Count(share_, +1);
}

void Admission::Drain() {
  const std::lock_guard lock(mutex_);
  draining_ = true;
}

void Admission::ReviewOverruns() {
  const std::lock_guard lock(mutex_);
  for (const auto& [ticket, used_seconds] : followed_) {
    Share share = ticket->share_;
    if (share.microseconds == 0) continue;  // It is waiting for its client, or has ended.
    const int64_t overrun = Microseconds(used_seconds() - ticket->predicted_seconds_);
    share.microseconds = std::max(share.microseconds, overrun);
    ticket->Replace(share);
  }
}

Admission::Load Admission::load() const {
  const std::lock_guard lock(mutex_);
  return {total_.open, total_.bytes, Seconds(total_.microseconds)};
}

void Admission::Count(const Share& share, int sign) {
  total_.open += sign * share.open;
  total_.working += sign * share.working;
  total_.bytes += sign * share.bytes;
  total_.microseconds += sign * share.microseconds;
  if (share.bytes <= kSmallCallBytes) small_calls_bytes_ += sign * share.bytes;
  Band& band = bands_[std::bit_width(static_cast<uint64_t>(share.microseconds))];
  band.calls += sign * share.open;
  band.microseconds += sign * share.microseconds;
}

// The totals leave out the call that is being judged.
std::optional<Admission::Refusal> Admission::Judge(const Share& held, const Share& wanted,
                                                   double deadline) const {
  const auto refuse = [](Reason reason, double wait) {
    return Refusal{reason, std::clamp(wait / 2, kSoonestRetry, kLatestRetry)};
  };
  // Predicted work alone does not say when a place or memory comes free: a client may hold it.
  const double turnover =
      std::max(10 * kSoonestRetry, Seconds(total_.microseconds) / options_.threads);
  if (held.open == 0) {
    if (draining_) return refuse(Reason::kDraining, 0);
    if (total_.working >= options_.max_calls) return refuse(Reason::kCalls, turnover);
  }
  if (wanted.bytes > held.bytes && !HasRoom(wanted.bytes)) return refuse(Reason::kMemory, turnover);
  if (wanted.microseconds <= held.microseconds) return std::nullopt;

  const double work = Seconds(wanted.microseconds);
  double allowed = std::max(options_.max_queue_seconds, kLongCallsPerThread * work);
  // A deadline that would be missed even on an idle server is not a matter of load.
  if (work / options_.threads < deadline) allowed = std::min(allowed, kDeadlineMargin * deadline);
  const double wait = Wait(wanted.microseconds);
  if (wait > allowed) return refuse(Reason::kWork, wait);
  return std::nullopt;
}

bool Admission::HasRoom(int64_t bytes) const {
  const int64_t kept_for_small = options_.max_bytes / kSmallCallsPart;
  if (bytes <= kSmallCallBytes) {
    return small_calls_bytes_ == 0 || small_calls_bytes_ + bytes <= kept_for_small ||
           total_.bytes + bytes <= options_.max_bytes;
  }
  const int64_t large_calls_bytes = total_.bytes - small_calls_bytes_;
  return large_calls_bytes == 0 ||
         large_calls_bytes + bytes + std::max(small_calls_bytes_, kept_for_small) <=
             options_.max_bytes;
}

double Admission::Wait(int64_t microseconds) const {
  int64_t ahead = 0;
  for (const Band& band : bands_) ahead += std::min(band.microseconds, band.calls * microseconds);
  return Seconds(ahead) / options_.threads;
}

}  // namespace couplet::server
