#include "core/chains/tuning/tuner.h"

#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/chains/tuning/defaults.h"
#include "core/chains/tuning/pilot.h"

namespace couplet {
namespace {

constexpr int kMaxLaplaceDimension = 512;
constexpr int64_t kPilotReplicates = 512;
// Long enough for one chain to reach the tails, where a step that is too long sticks.
constexpr uint32_t kSearchLag = 20;
constexpr uint32_t kFirstPatience = 500;
constexpr uint32_t kMostPatience = 20'000;
constexpr uint32_t kLengthPerBurnIn = 10;
// HMC waits for its rare random-walk steps to meet, so it cannot beat a MALA that meets sooner.
constexpr double kSlowForMala = 150;

struct Candidate {
  Kernel kernel;
  // The evaluations that its slower replicates take to meet.
  double score = INFINITY;
  bool meets = false;
};

class Tuner {
 public:
  Tuner(const ChainJob& job, const ChainBackend& backend, Model* model, Call& call)
      : request_(job.request),
        target_(*job.target),
        model_(model),
        call_(call),
        pilot_(target_, request_.options.seed, backend, model, call),
        plan_(request_.plan) {}

  Task<absl::StatusOr<Plan>> Run() {
    Kernel& kernel = plan_.kernel;
    kernel.type = FirstChoice(kernel, target_);
    const bool needs_step = kernel.type != KernelType::kGibbs && !kernel.step_size;
    const bool needs_leapfrog = kernel.type == KernelType::kHmc && kernel.leapfrog_steps == 0;
    if (!plan_.start || needs_step || needs_leapfrog) {
      COUPLET_CO_ASSIGN(guess_, co_await MakeGuess());
    }
    if (!plan_.start) plan_.start = DefaultStart(guess_, target_);
    if (needs_step) {
      COUPLET_CO_ASSIGN(kernel, co_await ChooseKernel());
    } else if (needs_leapfrog) {
      COUPLET_CO_ASSIGN(const Stiffness stiffness, GivenStiffness(kernel.type));
      kernel.leapfrog_steps = DefaultLeapfrogSteps(*kernel.step_size, stiffness);
    }
    COUPLET_CO_TRY(co_await ChooseLengths());
    co_return plan_;
  }

 private:
  int dimension() const { return target_.layout.dimension; }
  // Whether it may be far narrower in some rare region than where the pilots mostly go.
  bool MayHaveCorners() const {
    return !target_.is_gaussian() && target_.layout.kind != TargetKind::kRegression;
  }

  Task<absl::StatusOr<Guess>> MakeGuess() {
    const TargetKind kind = target_.layout.kind;
    if (kind == TargetKind::kMixture) co_return GuessMixture(target_);
    if (kind == TargetKind::kTwoBlock) co_return GuessTwoBlock(dimension());
    if (kind == TargetKind::kRegression && dimension() <= kMaxLaplaceDimension) {
      co_return co_await GuessByLaplace(*model_, dimension(), call_);
    }
    std::optional<PackedGaussian> start;
    if (plan_.start) {
      COUPLET_CO_ASSIGN(start, PackStart(*plan_.start, dimension()));
    }
    co_return co_await GuessByWarmUp(*model_, target_, start, pilot_.NextSeed(), call_);
  }

  absl::StatusOr<Stiffness> GivenStiffness(KernelType type) const {
    COUPLET_ASSIGN(const PackedGaussian given,
                   PackPreconditioner(request_.plan.kernel.preconditioner, dimension()));
    return MeasureStiffness(guess_, type, given);
  }

  Task<absl::StatusOr<Kernel>> ChooseKernel() {
    const Kernel& given = request_.plan.kernel;
    const KernelType first = plan_.kernel.type;
    COUPLET_CO_ASSIGN(Candidate best, co_await SearchStepSize(first));
    if (given.type != KernelType::kDefault || target_.derivatives == Derivatives::kNone)
      co_return best.kernel;
    KernelType rival = KernelType::kDefault;
    if (first == KernelType::kRandomWalk) rival = KernelType::kMala;
    if (first == KernelType::kMala && best.score > kSlowForMala && !given.full_kernel)
      rival = KernelType::kHmc;
    if (rival == KernelType::kDefault) co_return best.kernel;
    COUPLET_CO_ASSIGN(const Candidate other, co_await SearchStepSize(rival));
    co_return other.score < best.score ? other.kernel : best.kernel;
  }

  // Shortens the step from what would suit a Gaussian, for as long as the chains meet no later.
  Task<absl::StatusOr<Candidate>> SearchStepSize(KernelType type) {
    // A near tie goes to the shorter step, which is less likely to stick where the pilot did not
    // go.
    const double tie = MayHaveCorners() ? 1.7 : 1.1;
    constexpr int kMaxTries = 12;
    constexpr int kTriesWithoutMeeting = 4;
    Kernel kernel = request_.plan.kernel;
    kernel.type = type;
    Stiffness stiffness;
    if (kernel.preconditioner.present()) {
      COUPLET_CO_ASSIGN(stiffness, GivenStiffness(type));
    } else if (type != KernelType::kManifoldMala) {
      kernel.preconditioner = DefaultPreconditioner(guess_, type);
    }
    kernel.step_size = DefaultStepSize(type, dimension(), stiffness);
    Candidate best;
    for (int tries = 1; tries <= kMaxTries; ++tries) {
      if (type == KernelType::kHmc && request_.plan.kernel.leapfrog_steps == 0) {
        kernel.leapfrog_steps = DefaultLeapfrogSteps(*kernel.step_size, stiffness);
      }
      COUPLET_CO_ASSIGN(const Candidate next, co_await Score(kernel, best));
      if (next.score < best.score * (next.meets ? tie : 0.9)) {
        best = {kernel, std::min(next.score, best.score), next.meets};
      } else if (best.meets || tries >= kTriesWithoutMeeting) {
        break;
      }
      *kernel.step_size *= best.meets ? 0.7 : 0.5;
    }
    co_return best;
  }

  Task<absl::StatusOr<Candidate>> Score(const Kernel& kernel, const Candidate& best) {
    const double evaluations = std::max(1U, kernel.leapfrog_steps);
    double patience = 1000 + (kernel.type == KernelType::kRandomWalk ? 200.0 : 10.0) * dimension();
    patience = std::max(300.0, std::min<double>(patience, kDefaultPatience) / evaluations);
    if (best.meets) patience = std::min(patience, 1 + 10 * best.score / evaluations);
    const Plan trial{kernel, plan_.start, kSearchLag, {}};
    const int64_t replicates = MayHaveCorners() ? kPilotReplicates : kPilotReplicates / 4;
    COUPLET_CO_ASSIGN(const PilotTimes times,
                      co_await pilot_.Run(trial, replicates, static_cast<uint32_t>(patience)));
    co_return Candidate{kernel, times.SlowTime() * evaluations, times.NearlyAllMet()};
  }

  // Chains that start far out meet on the way in, before they converge. A longer lag shows that, so
  // the pilot is run again until the lag covers the meeting time that it gives.
  Task<absl::StatusOr<uint32_t>> MeetingQuantile() {
    constexpr int kMaxPilots = 6;
    const uint32_t most_patience =
        std::min(kMostPatience, request_.max_iterations.value_or(kMaxSteps));
    uint32_t patience = std::min(kFirstPatience, most_patience);
    Plan trial = plan_;
    trial.lag = std::min(plan_.lag.value_or(kSearchLag), kMostPatience);
    for (int pilots = 1;; ++pilots) {
      COUPLET_CO_ASSIGN(const PilotTimes times,
                        co_await pilot_.Run(trial, kPilotReplicates, patience));
      const uint32_t quantile = times.UpperQuantile();
      const bool settled =
          times.NearlyAllMet() ? quantile <= *trial.lag * 2 : patience == most_patience;
      if (settled || pilots == kMaxPilots) co_return quantile;
      // Patience starts low, so that one stuck pair cannot cost a client thousands of round trips.
      if (times.NearlyAllMet())
        trial.lag = quantile;
      else
        patience = std::min(7 * patience, most_patience);
    }
  }

  Task<absl::Status> ChooseLengths() {
    std::optional<Estimate>& estimate = plan_.estimate;
    if (plan_.lag && (!estimate || (estimate->burn_in && estimate->length)))
      co_return absl::OkStatus();
    COUPLET_CO_ASSIGN(const uint32_t quantile, co_await MeetingQuantile());
    if (!plan_.lag) plan_.lag = std::min(quantile, request_.max_iterations.value_or(kMaxSteps) / 2);
    if (!estimate) co_return absl::OkStatus();
    if (!estimate->burn_in)
      estimate->burn_in = std::min(quantile, estimate->length.value_or(quantile));
    if (!estimate->length) {
      const uint64_t length = uint64_t{kLengthPerBurnIn} * std::max(*estimate->burn_in, quantile);
      estimate->length = static_cast<uint32_t>(std::min<uint64_t>(length, kMaxSteps));
    }
    co_return absl::OkStatus();
  }

  const ChainRequest& request_;
  const CheckedTarget& target_;
  Model* model_;
  Call& call_;
  Pilot pilot_;
  Plan plan_;
  Guess guess_;
};

}  // namespace

KernelType FirstChoice(const Kernel& kernel, const CheckedTarget& target) {
  if (kernel.type != KernelType::kDefault) return kernel.type;
  if (kernel.leapfrog_steps != 0) return KernelType::kHmc;
  const bool names_a_step =
      kernel.step_size || kernel.preconditioner.present() || kernel.full_kernel;
  if (target.layout.kind == TargetKind::kTwoBlock && !names_a_step) return KernelType::kGibbs;
  // Only a random walk's long steps cross between modes.
  const bool walks = target.derivatives == Derivatives::kNone || target.components.size() > 1;
  return walks ? KernelType::kRandomWalk : KernelType::kMala;
}

Task<absl::StatusOr<Plan>> Tune(const ChainJob& job, const ChainBackend& backend, Model* model,
                                Call& call) {
  Tuner tuner(job, backend, model, call);
  co_return co_await tuner.Run();
}

}  // namespace couplet
