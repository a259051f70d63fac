#pragma once

#include <cstdint>

#include "core/coupling/method.h"
#include "core/coupling/pair_arrays.h"

namespace couplet {

// Where the parameters of a batch of Gaussian pairs lie. A factor is a diagonal, or the rows of a
// lower triangle one after another.
struct GaussianLayout {
  int dimension = 0;
  CouplingRule rule;
  bool dense_p = false;
  bool dense_q = false;
  Section mean_p;
  Section mean_q;
  Section factor_p;
  Section factor_q;
  // What the method derives from the two factors: whether they are equal, an envelope or a map.
  Section relation;

  constexpr bool dense() const { return dense_p || dense_q; }
};

}  // namespace couplet
