#include "server/telemetry/metrics.h"

#include <algorithm>
#include <bit>
#include <vector>

#include "prometheus/counter.h"
#include "prometheus/histogram.h"
#include "prometheus/registry.h"

namespace couplet::server {
namespace {

using prometheus::Counter;
using prometheus::Histogram;

constexpr int kStatusCodes = static_cast<int>(absl::StatusCode::kUnauthenticated) + 1;
// Meeting times are counted up to 1, 2, 4, ..., 2^17 steps, which passes the default cut-off.
constexpr int kMeetingTimeBuckets = 18;

std::vector<double> PowersOfTwo(int count) {
  std::vector<double> bounds(count);
  for (int i = 0; i < count; ++i) bounds[i] = 1 << i;
  return bounds;
}

std::vector<double> SecondsBuckets() {
  return {0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1,
          0.25,   0.5,     1,      2.5,   5,      10,    30,   60,    300,  1200};
}

}  // namespace

struct Metrics::Series {
  // Null where a metric does not apply to the method.
  struct OfMethod {
    std::array<Counter*, kStatusCodes> requests{};
    Histogram* duration = nullptr;
    Counter* cpu_jobs = nullptr;
    Counter* cuda_jobs = nullptr;
    Counter* pairs = nullptr;
    Counter* pairs_met = nullptr;
    Counter* rounds = nullptr;
  };

  // The registry gives back the family that it has under a name.
  Counter* AddCounter(const char* name, const char* help, const prometheus::Labels& labels = {}) {
    return &prometheus::BuildCounter().Name(name).Help(help).Register(*registry).Add(labels);
  }

  Histogram* AddHistogram(const char* name, const char* help, const std::vector<double>& buckets,
                          const prometheus::Labels& labels = {}) {
    auto& family = prometheus::BuildHistogram().Name(name).Help(help).Register(*registry);
    return &family.Add(labels, buckets);
  }

  Counter* AddShed(const char* reason) {
    return AddCounter("couplet_requests_shed_total", "Calls refused as UNAVAILABLE.",
                      {{"reason", reason}});
  }

  OfMethod AddMethod(RpcMethod method) {
    const prometheus::Labels::value_type label = {"method", Name(method)};
    OfMethod of;
    for (int code = 0; code < kStatusCodes; ++code) {
      const std::string name = absl::StatusCodeToString(static_cast<absl::StatusCode>(code));
      of.requests[code] =
          AddCounter("couplet_requests_total", "Calls that have ended.", {label, {"code", name}});
    }
    of.duration = AddHistogram("couplet_request_duration_seconds",
                               "From a call's arrival until its reply has been sent.",
                               SecondsBuckets(), {label});
    if (method == RpcMethod::kGetServerInfo) return of;
    const auto jobs = [&](const char* backend) {
      return AddCounter("couplet_jobs_total", "Jobs by the back end that ran them.",
                        {label, {"backend", backend}});
    };
    of.cpu_jobs = jobs("cpu");
    of.cuda_jobs = jobs("cuda");
    if (method == RpcMethod::kSampleGaussian || method == RpcMethod::kSampleUnivariate ||
        method == RpcMethod::kResample) {
      of.pairs = AddCounter("couplet_pairs_total", "Pairs drawn.", {label});
      of.pairs_met = AddCounter("couplet_pairs_met_total", "Pairs that met.", {label});
      of.rounds = AddCounter("couplet_rounds_total", "Rounds of proposals.", {label});
    }
    return of;
  }

  OfMethod& operator[](RpcMethod method) { return methods[static_cast<size_t>(method)]; }

  std::shared_ptr<prometheus::Registry> registry = std::make_shared<prometheus::Registry>();
  std::array<OfMethod, kRpcNames.size()> methods;
  // In the order of Admission::Reason.
  std::array<Counter*, 4> shed = {AddShed("calls"), AddShed("memory"), AddShed("work"),
                                  AddShed("draining")};
  Histogram* queued = AddHistogram("couplet_queue_duration_seconds",
                                   "Time that a call waited for a worker.", SecondsBuckets());
  Histogram* batch_size =
      AddHistogram("couplet_batch_size", "Calls in each batch of draws.", PowersOfTwo(6));
  Counter* replicates = AddCounter("couplet_replicates_total", "Pairs of chains run.");
  Counter* unmet = AddCounter("couplet_replicates_unmet_total", "Pairs of chains that never met.");
  Histogram* meeting_times =
      AddHistogram("couplet_meeting_time_steps", "Meeting times of the chains that met.",
                   PowersOfTwo(kMeetingTimeBuckets));
};

Metrics::Metrics() : series_(std::make_unique<Series>()) {
  for (size_t i = 0; i < kRpcNames.size(); ++i) {
    series_->methods[i] = series_->AddMethod(static_cast<RpcMethod>(i));
  }
}

Metrics::~Metrics() = default;

void Metrics::CountCall(RpcMethod method, absl::StatusCode code, double seconds,
                        double queued_seconds) {
  const Series::OfMethod& of = (*series_)[method];
  of.duration->Observe(seconds);
  series_->queued->Observe(queued_seconds);
  of.requests[static_cast<size_t>(code)]->Increment();
}

void Metrics::CountShed(Admission::Reason reason) {
  series_->shed[static_cast<size_t>(reason)]->Increment();
}

void Metrics::CountBatch(int calls) { series_->batch_size->Observe(calls); }

void Metrics::CountJob(RpcMethod method, Backend backend) {
  const Series::OfMethod& of = (*series_)[method];
  (backend == Backend::kCuda ? of.cuda_jobs : of.cpu_jobs)->Increment();
}

void Metrics::CountPairs(RpcMethod method, int64_t pairs, const DrawReport& report) {
  CountJob(method, report.backend);
  const Series::OfMethod& of = (*series_)[method];
  of.pairs->Increment(static_cast<double>(pairs));
  of.pairs_met->Increment(static_cast<double>(report.met));
  of.rounds->Increment(static_cast<double>(report.rounds));
}

void Metrics::CountReplicates(const Replicates& replicates) {
  std::vector<double> buckets(kMeetingTimeBuckets + 1);
  double total_time = 0;
  double unmet = 0;
  for (int64_t i = 0; i < replicates.size(); ++i) {
    if (replicates.met[i] == 0) {
      ++unmet;
      continue;
    }
    const int32_t time = replicates.meeting_times[i];
    const auto below = static_cast<uint32_t>(std::max(time, 1) - 1);
    ++buckets[std::min<size_t>(std::bit_width(below), kMeetingTimeBuckets)];
    total_time += time;
  }
  series_->replicates->Increment(static_cast<double>(replicates.size()));
  series_->unmet->Increment(unmet);
  series_->meeting_times->ObserveMultiple(buckets, total_time);
}

std::shared_ptr<prometheus::Collectable> Metrics::collectable() const { return series_->registry; }

}  // namespace couplet::server
