#pragma once

#include "core/coupling/method.h"
#include "core/coupling/pair_arrays.h"

namespace couplet {

// Where the parameters of a batch of univariate pairs lie.
struct UnivariateLayout {
  CouplingRule rule;
  Section laws;
};

}  // namespace couplet
