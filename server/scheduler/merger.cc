#include "server/scheduler/merger.h"

#include <algorithm>
#include <numeric>

#include "core/base/status.h"

namespace couplet::server {
namespace {

// One worker sends all of a batch's replies, so this bounds how long it is away from the queue.
constexpr int kMostCallsInBatch = 32;

}  // namespace

Merger::Notice::~Notice() {
  if (merger_ != nullptr) merger_->Arrive(*this, nullptr);
}

void Merger::Notice::Give(Merger& merger) {
  merger_ = &merger;
  const std::lock_guard lock(merger.mutex_);
  ++merger.notices_;
}

Task<absl::StatusOr<Merger::Outcome>> Merger::Draw(const PairJob& job, PairBuffers out, Call& call,
                                                   Notice& notice) {
  Member member{&job, out, &call};
  Outcome outcome;
  if (Arrive(notice, options_.worth_merging(job) ? &member : nullptr)) {
    const double joined = options_.clock();
    const double ran_seconds = co_await member.done;
    outcome.queued_seconds = std::max(0.0, options_.clock() - joined - ran_seconds);
  }
  if (!member.report) {
    COUPLET_CO_ASSIGN(member.report, co_await options_.run(job, out, call));
    options_.on_batch(1);
  }
  outcome.report = *member.report;
  co_return outcome;
}

bool Merger::Arrive(Notice& notice, Member* member) {
  const bool announced = std::exchange(notice.merger_, nullptr) != nullptr;
  bool joined = false;
  std::vector<Batch> closed;
  {
    const std::lock_guard lock(mutex_);
    if (announced) {
      --notices_;
      if (!open_.empty()) --awaited_;
    }
    // Only announced calls join, so that no batch outgrows the number that is awaited.
    joined = announced && member != nullptr && Join(*member);
    if (awaited_ == 0) closed.swap(open_);
  }
  for (Batch& batch : closed) Serve(std::move(batch));
  return joined;
}

bool Merger::Join(Member& member) {
  for (Batch& batch : open_) {
    if (options_.can_merge(*batch.front()->job, *member.job)) {
      batch.push_back(&member);
      return true;
    }
  }
  if (open_.empty()) {
    if (notices_ == 0 || pool_.queued() == 0) return false;
    awaited_ = std::min(notices_, kMostCallsInBatch - 1);
  }
  open_.push_back({&member});
  return true;
}

Detached Merger::Serve(Batch batch) {
  // The batch has an account of its own, so that no member's cancellation can stop it.
  Call call(pool_);
  (co_await call.Yield()).IgnoreError();
  Batch live;
  std::ranges::copy_if(batch, std::back_inserter(live),
                       [](const Member* member) { return !member->call->cancelled(); });
  double ran_seconds = 0;
  if (live.size() > 1) {
    const double began = options_.clock() - call.queued_seconds();
    // After a failure each member runs alone, and so learns whether the fault was its own.
    const absl::Status status = co_await RunTogether(live, call);
    if (status.ok()) ran_seconds = options_.clock() - call.queued_seconds() - began;
  }
  for (Member* member : batch) member->done.Set(ran_seconds);
}

Task<absl::Status> Merger::RunTogether(const Batch& batch, Call& call) const {
  std::vector<const PairJob*> jobs;
  jobs.reserve(batch.size());
  for (const Member* member : batch) jobs.push_back(member->job);
  const PairJob merged = options_.merge(jobs);
  const int64_t dimension = merged.shape.dimension;
  const auto pairs = static_cast<size_t>(merged.shape.pairs());
  Buffer<double> x(pairs * dimension);
  Buffer<double> y(pairs * dimension);
  Buffer<uint8_t> met(pairs);
  Buffer<int32_t> rounds(pairs);
  const PairBuffers all{x.data(), y.data(), met.data(), rounds.data()};
  COUPLET_CO_ASSIGN(const DrawReport report, co_await options_.run(merged, all, call));

  int64_t first = 0;
  for (Member* member : batch) {
    const int64_t count = member->job->shape.pairs();
    const PairBuffers& out = member->out;
    std::copy_n(all.x + first * dimension, count * dimension, out.x);
    std::copy_n(all.y + first * dimension, count * dimension, out.y);
    std::copy_n(all.met + first, count, out.met);
    std::copy_n(all.rounds + first, count, out.rounds);
    member->report = {report.backend, std::accumulate(out.met, out.met + count, uint64_t{0}),
                      std::accumulate(out.rounds, out.rounds + count, uint64_t{0})};
    first += count;
  }
  options_.on_batch(static_cast<int>(batch.size()));
  co_return absl::OkStatus();
}

}  // namespace couplet::server
