#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/status.h"
#include "core/coupling/draw_limits.h"
#include "core/coupling/rule.h"
#include "core/resampling/job.h"
#include "core/resampling/survey.h"

namespace couplet {
namespace {

constexpr double kParticleSeconds = 6e-9;
constexpr double kDrawSeconds = 8e-9;

// What an item keeps however few its particles are.
constexpr double kItemBytes = 128;
constexpr const char* kUseMaximal =
    "rejection is slow where weights are far below their bound, so use RESAMPLER_MAXIMAL";

// For each particle: both relative weights, and its share of two leaf totals and their guides.
double TableBytes(const ResampleLayout& layout, int64_t count) {
  constexpr double kLeafBytes = 2 * sizeof(uint64_t) + sizeof(int32_t);
  const double relative = KeepsRelativeWeights(layout.particles, count) ? 2 * sizeof(double) : 0;
  return relative + (layout.resampler == Resampler::kRejection ? 0 : kLeafBytes / kLeafSize);
}

std::string ValuesField(const Weights& weights, const char* side) {
  return absl::StrCat(side, weights.log ? ".log" : ".linear");
}

// Returns the number of particles.
absl::StatusOr<int64_t> CheckShapes(const Weights& weights, const char* side, BatchAxis& batch) {
  if (!weights.values.present()) return Invalid(side, " has no weights; set linear or log");
  const std::string field = ValuesField(weights, side);
  COUPLET_ASSIGN(const Shape shape, CheckedShape(weights.values, field));
  if (shape.size() > 2)
    return Invalid(field, " has shape ", Describe(shape), "; it must be [M] or [B, M]");
  if (shape.size() == 2) COUPLET_TRY(batch.Join(shape[0], field));
  if (weights.bound.present()) {
    const std::string bound = absl::StrCat(side, ".bound");
    COUPLET_ASSIGN(const Shape bounds, CheckedShape(weights.bound, bound));
    if (bounds.size() > 1)
      return Invalid(bound, " has shape ", Describe(bounds), "; it must be [] or [B]");
    if (bounds.size() == 1) COUPLET_TRY(batch.Join(bounds[0], bound));
  }
  return shape.empty() ? 1 : shape.back();
}

absl::StatusOr<ResampleLayout> CheckLayout(const ResampleRequest& request, BatchAxis& batch) {
  if (request.resampler != Resampler::kRejection) {
    for (const auto& [is_set, option] : {std::pair(request.ensemble_size != 0, "ensemble_size"),
                                         {request.own_index_first, "own_index_first"},
                                         {request.x.bound.present(), "x.bound"},
                                         {request.y.bound.present(), "y.bound"}}) {
      if (is_set) {
        return Invalid(
            option, " is set, but this resampler would ignore it; it is for RESAMPLER_REJECTION");
      }
    }
  }
  COUPLET_TRY(CheckEnsembleSize(request.ensemble_size, "ensemble_size"));
  COUPLET_ASSIGN(const int64_t particles, CheckShapes(request.x, "x", batch));
  COUPLET_ASSIGN(const int64_t particles_y, CheckShapes(request.y, "y", batch));
  if (particles != particles_y) {
    return Invalid("x has ", particles, " weights but y has ", particles_y,
                   "; they must be as many");
  }
  if (particles > std::numeric_limits<int32_t>::max() - kTablePadding) {
    return OverLimit("there are ", particles, " weights, over the limit of 32-bit ancestors");
  }
  if (request.own_index_first && request.count != 0 && request.count != particles) {
    return Invalid("count is ", request.count, "; with own_index_first it must be 0 or ", particles,
                   ", the number of weights");
  }
  return ResampleLayout{
      request.resampler == Resampler::kDefault ? Resampler::kMaximal : request.resampler, particles,
      std::max(1, static_cast<int>(request.ensemble_size)), request.own_index_first};
}

const RowSurvey& RowOf(const SurveyedSide& side, int64_t item) {
  return side.rows[side.rows.size() > 1 ? item : 0];
}

absl::StatusOr<CheckedWeights> CheckBounds(const SurveyedSide& side, const char* name) {
  const Weights& weights = side.weights;
  CheckedWeights checked{weights.values, weights.log, {}};
  for (int64_t item = 0; item < std::max(std::ssize(side.rows), weights.bound.size()); ++item) {
    const double largest = RowOf(side, item).largest;
    const int64_t at = weights.bound.size() > 1 ? item : 0;
    const double bound = weights.bound.present() ? weights.bound.values()[at] : largest;
    if (!(bound >= largest && std::isfinite(bound))) {
      return Invalid(
          NameElement(weights.bound, absl::StrCat(name, ".bound"), at), " is ", bound,
          "; it must be finite and at least the largest weight, which is ", largest,
          weights.values.shape().size() > 1 ? absl::StrCat(" in batch item ", item) : "");
    }
    checked.references.push_back(bound);
  }
  return checked;
}

// The proposals that one side takes, on average, to accept one.
double MeanProposals(const SurveyedSide& side, const CheckedWeights& checked, int64_t item,
                     int64_t particles) {
  const RowSurvey& row = RowOf(side, item);
  const double bound = checked.Reference(item);
  const double slack = checked.log ? std::exp(bound - row.largest) : bound / row.largest;
  return slack * static_cast<double>(particles) / row.mass;
}

absl::StatusOr<double> RejectionSeconds(const ResampleJob& job, const SurveyedSide& x,
                                        const SurveyedSide& y) {
  const double size = job.layout.ensemble_size;
  double proposals = 0;
  for (int64_t item = 0; item < job.shape.items; ++item) {
    const double mean = size - 1 +
                        std::max(MeanProposals(x, job.x, item, job.layout.particles),
                                 MeanProposals(y, job.y, item, job.layout.particles));
    if (!(mean / size <= kMaxMeanRounds)) {
      return OverLimit("a pair in batch item ", item, " would take about ", mean / size,
                       " rounds, over the limit of ", kMaxMeanRounds, "; ", kUseMaximal);
    }
    proposals += mean;
  }
  return proposals * static_cast<double>(job.shape.count) * kDrawSeconds;
}

}  // namespace

Task<absl::StatusOr<ResampleJob>> Check(const ResampleRequest& request, Call& call) {
  const Limits& limits = call.limits();
  BatchAxis batch;
  ResampleJob job{.options = request.options};
  COUPLET_CO_ASSIGN(job.layout, CheckLayout(request, batch));
  const int64_t particles = job.layout.particles;
  job.shape = {batch.present(), batch.items(), request.count == 0 ? particles : request.count, 1};
  COUPLET_CO_TRY(CheckDraws(job.shape, 2 * sizeof(int32_t) + sizeof(uint8_t), job.options, limits));
  const double weights = static_cast<double>(job.shape.items) * static_cast<double>(particles);
  job.cost = {weights * kParticleSeconds + static_cast<double>(job.shape.pairs()) * kDrawSeconds,
              weights * TableBytes(job.layout, job.shape.count)};
  COUPLET_CO_TRY(
      limits.CheckBytes(job.cost.bytes, "the tables of weights", "send fewer in one call"));
  job.cost.bytes += static_cast<double>(job.shape.items) * kItemBytes;

  const bool rejects = job.layout.resampler == Resampler::kRejection;
  SurveyedSide x{request.x, ValuesField(request.x, "x"), {}};
  SurveyedSide y{request.y, ValuesField(request.y, "y"), {}};
  COUPLET_CO_TRY(co_await Survey(x, y, particles, rejects, call));
  COUPLET_CO_ASSIGN(job.x, CheckBounds(x, "x"));
  COUPLET_CO_ASSIGN(job.y, CheckBounds(y, "y"));
  if (rejects) {
    COUPLET_CO_ASSIGN(const double seconds, RejectionSeconds(job, x, y));
    job.cost.seconds += seconds;
  }
  COUPLET_CO_TRY(limits.CheckWork(job.cost.seconds, rejects ? kUseMaximal : kCutIntoCalls));
  co_return job;
}

}  // namespace couplet
