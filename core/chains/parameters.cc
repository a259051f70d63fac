#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/chains/program.h"
#include "core/coupling/draw_limits.h"
#include "core/coupling/gaussian/cost.h"
#include "core/coupling/gaussian/coupler.h"
#include "core/coupling/gaussian/factorize.h"

namespace couplet {
namespace {

int64_t Append(const std::vector<double>& values, std::vector<double>& parameters) {
  parameters.insert(parameters.end(), values.begin(), values.end());
  return std::ssize(parameters) - std::ssize(values);
}

absl::StatusOr<std::vector<double>> Scaled(const PackedGaussian& law, double scale) {
  std::vector<double> factor = law.factor;
  const int64_t entries = FactorEntries(law.dimension, law.dense);
  for (int64_t i = 0; i < entries; ++i) factor[i] *= scale;
  for (int64_t i = entries; i < std::ssize(factor); ++i) {
    factor[i] /= scale;
    if (!(factor[i] <= kLargestScale && factor[i] >= 1 / kLargestScale)) {
      return Invalid("kernel.step_size gives steps of ", 1 / factor[i], "; they must be from ",
                     1 / kLargestScale, " to ", kLargestScale);
    }
  }
  return factor;
}

// The envelope of two proposals that have the same factor.
absl::Status AddEnvelope(const Call& call, ChainProgram& program) {
  ChainLayout& layout = program.layout;
  const int d = layout.dimension();
  const portable::EnvelopeParts parts{d, layout.step_is_dense};
  constexpr const char* kAdvice = "leave kernel.coupling out, since reflection is maximal here";
  if (parts.dense) COUPLET_TRY(call.limits().CheckWork(JacobiSeconds(d), kAdvice));
  std::vector<double> envelope(parts.size(layout.rule.isotropic));
  std::vector<double> work(parts.work_size());
  const portable::Factor factor{&program.parameters[layout.proposal_factor], d, parts.dense};
  const portable::Mask reliable =
      FindEnvelope(factor, factor, layout.rule.isotropic, {envelope.data()}, {work.data()},
                   [&call] { return call.cancelled(); });
  const double rounds = std::exp(LogEnvelopeVolume(factor, layout.rule.isotropic, envelope.data()) -
                                 LogDeterminant(factor));
  if (!All(reliable) || !(rounds <= kMaxMeanRounds)) {
    return OverLimit("each step would take ", rounds, " proposals, over the limit of ",
                     kMaxMeanRounds, "; ", kAdvice);
  }
  layout.relation = Append(envelope, program.parameters);
  return absl::OkStatus();
}

absl::Status AddStepFactors(const Kernel& kernel, ChainProgram& program) {
  ChainLayout& layout = program.layout;
  PackedGaussian shape;
  if (kernel.type == KernelType::kManifoldMala) {
    shape = program.target->components[0];
  } else {
    COUPLET_ASSIGN(shape, PackPreconditioner(kernel.preconditioner, layout.dimension()));
  }
  layout.step_is_dense = shape.dense;
  COUPLET_ASSIGN(const std::vector<double> step, Scaled(shape, layout.step_size));
  layout.proposal_factor = layout.step_factor = Append(step, program.parameters);
  if (layout.move != MoveKind::kHamiltonian) return absl::OkStatus();
  // Small enough to be accepted nearly always, and no smaller, so that the chains meet sooner.
  const double walk_size = layout.step_size / (2 * std::sqrt(layout.dimension()));
  COUPLET_ASSIGN(const std::vector<double> walk, Scaled(shape, walk_size));
  layout.proposal_factor = Append(walk, program.parameters);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<PackedGaussian> PackStart(const Gaussian& start, int dimension) {
  COUPLET_ASSIGN(PackedGaussian packed, PackGaussian(start, "start", true));
  if (packed.dimension == dimension) return packed;
  return Invalid("start.mean has dimension ", packed.dimension, " but the target has ", dimension,
                 "; they must be equal");
}

absl::StatusOr<PackedGaussian> PackPreconditioner(const Array& preconditioner, int dimension) {
  constexpr const char* kField = "kernel.preconditioner";
  Gaussian law{Array(std::vector<double>(dimension)), Spread::kStdDev, {1.0}};
  if (!preconditioner.present()) return PackGaussian(law, kField, false);
  COUPLET_ASSIGN(const Shape shape, CheckedShape(preconditioner, kField));
  if (shape.size() < 2 && preconditioner.size() == dimension) {
    std::vector<double> std_devs;
    for (const double variance : preconditioner.values()) {
      if (!(variance > 0 && std::isfinite(variance))) {
        return Invalid(kField, "[", std_devs.size(), "] is ", variance,
                       "; it must be positive and finite");
      }
      std_devs.push_back(std::sqrt(variance));
    }
    law.spread = Array(std::move(std_devs));
  } else if (shape.size() > 2 || preconditioner.size() != int64_t{dimension} * dimension) {
    return Invalid(kField, " has shape ", Describe(shape), "; it must be [", dimension, ", ",
                   dimension, "] or [", dimension, "]");
  } else {
    law.spread_kind = Spread::kCovariance;
    law.spread = preconditioner;
  }
  return PackGaussian(law, kField, false, kField);
}

absl::Status AddParameters(const Plan& plan, const Call& call, ChainProgram& program) {
  ChainLayout& layout = program.layout;
  COUPLET_ASSIGN(const PackedGaussian start, PackStart(*plan.start, layout.dimension()));
  layout.start_mean = Append(start.mean, program.parameters);
  layout.start_factor = Append(start.factor, program.parameters);
  layout.start_is_dense = start.dense;
  if (FactorsVary(plan.kernel.type, *program.target)) return absl::OkStatus();
  COUPLET_TRY(AddStepFactors(plan.kernel, program));
  return layout.rule.method == Method::kRejection ? AddEnvelope(call, program) : absl::OkStatus();
}

}  // namespace couplet
