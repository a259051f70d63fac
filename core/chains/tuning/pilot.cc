#include "core/chains/tuning/pilot.h"

#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/random/stream.h"

namespace couplet {
namespace {

Task<absl::Status> CollectTimes(const Replicates& replicates, uint32_t lag, PilotTimes& times) {
  for (int64_t i = 0; i < replicates.size(); ++i) {
    if (replicates.met[i] == 0)
      ++times.unmet;
    else
      times.met.push_back(replicates.meeting_times[i] - static_cast<int32_t>(lag));
  }
  co_return absl::OkStatus();
}

}  // namespace

double PilotTimes::SlowTime() const {
  double sum = static_cast<double>(unmet) * std::pow(2.0 * patience, 4);
  for (const double time : met) sum += time * time * time * time;
  return std::pow(sum / static_cast<double>(std::ssize(met) + unmet), 0.25);
}

uint32_t PilotTimes::UpperQuantile() const {
  if (met.empty()) return 1;
  return met[std::min((std::ssize(met) + unmet) * 99 / 100, std::ssize(met) - 1)];
}

uint64_t Pilot::NextSeed() {
  return portable::Stream{seed_, seeds_used_++}.BlockAt(Purpose::kPilot, 0).low;
}

Task<absl::StatusOr<PilotTimes>> Pilot::Run(const Plan& plan, int64_t replicates,
                                            uint32_t patience) {
  constexpr double kSecondsPerStep = 1e-3;
  constexpr double kLeastReplicates = 64;
  Plan meeting = plan;
  meeting.estimate.reset();
  const uint32_t lag = *plan.lag;
  COUPLET_CO_ASSIGN(ChainProgram program,
                    Outline(target_, meeting, lag + patience, {NextSeed()}, 0));
  COUPLET_CO_TRY(AddParameters(meeting, call_, program));
  program.replicates =
      static_cast<int64_t>(std::clamp(kSecondsPerStep / program.AdvanceSeconds(), kLeastReplicates,
                                      static_cast<double>(replicates)));

  PilotTimes times{.patience = patience};
  const ReplicateSink sink = [&](const Replicates& ready) {
    return CollectTimes(ready, lag, times);
  };
  COUPLET_CO_TRY(co_await RunReplicates(program, backend_, model_, sink, call_));
  std::ranges::sort(times.met);
  co_return times;
}

}  // namespace couplet
