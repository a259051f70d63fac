#pragma once

#include <cstdint>
#include <variant>

#include "core/base/array.h"
#include "core/base/options.h"
#include "core/coupling/method.h"
#include "core/coupling/univariate/layout.h"

namespace couplet {

// Each parameter is a scalar or a batch. proto/couplet/v1/univariate.proto gives the densities.
struct Normal {
  Array mean;
  Array std_dev;
  Array lower;
  Array upper;
};
struct Gamma {
  Array shape;
  Array rate;
};
struct Exponential {
  Array rate;
};
struct InverseGamma {
  Array shape;
  Array scale;
};
struct InverseGaussian {
  Array mean;
  Array shape;
};
struct Beta {
  Array alpha;
  Array beta;
};

using Univariate = std::variant<Normal, Gamma, Exponential, InverseGamma, InverseGaussian, Beta>;

struct UnivariateRequest {
  Univariate p;
  Univariate q;
  uint32_t count = 0;
  Coupling coupling;
  Options options;
  Spacing spacing = Spacing::kIndependent;
};

}  // namespace couplet
