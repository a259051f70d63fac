// A run of coupled chains. proto/couplet/v1/chains.proto and target.proto explain each field.
#pragma once

#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "core/base/array.h"
#include "core/base/options.h"
#include "core/chains/targets/layout.h"
#include "core/coupling/gaussian/request.h"
#include "core/coupling/method.h"

namespace couplet {

struct Regression {
  Family family = Family::kUnspecified;
  Array design;
  Array response;
  Array prior_variance;
};

struct GaussianMixture {
  Array weights;
  std::vector<Gaussian> components;
};

struct TwoBlock {
  uint32_t block_dimension = 0;
};

// Describes the `Model` that is passed when the job runs.
struct ClientModel {
  uint32_t dimension = 0;
  bool has_gradient = false;
  bool has_metric = false;
};

using Target = std::variant<Gaussian, Regression, GaussianMixture, TwoBlock, ClientModel>;

enum class KernelType { kDefault, kRandomWalk, kMala, kManifoldMala, kHmc, kGibbs };

struct Kernel {
  KernelType type = KernelType::kDefault;
  std::optional<double> step_size;
  Array preconditioner;
  uint32_t leapfrog_steps = 0;
  Coupling coupling;
  bool full_kernel = false;
};

struct Estimate {
  std::optional<uint32_t> burn_in;
  std::optional<uint32_t> length;
  bool signed_measure = false;
  bool cross_moments = false;
};

// The choices that tuning fills in where they are absent.
struct Plan {
  Kernel kernel;
  std::optional<Gaussian> start;
  std::optional<uint32_t> lag;
  // Absent: meeting times only.
  std::optional<Estimate> estimate;
};

struct ChainRequest {
  Target target;
  Plan plan;
  // 0: report the plan and stop.
  uint32_t replicates = 0;
  std::optional<uint32_t> max_iterations;
  Options options;
};

}  // namespace couplet
