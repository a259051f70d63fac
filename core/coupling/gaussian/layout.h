#pragma once

#include <cstdint>

#include "core/coupling/method.h"
#include "core/coupling/pair_arrays.h"

namespace couplet {

// Past this, a vector of pairs would need hundreds of megabytes of scratch, so one lane is used.
inline constexpr int64_t kMaxVectorDimension = 1 << 15;

// Where the parameters of a batch of Gaussian pairs lie. Factors are stored as
// core/lanes/packed.h says.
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
  // The values that differ from one item to the next.
  constexpr int64_t item_size() const {
    return mean_p.varying() + mean_q.varying() + factor_p.varying() + factor_q.varying() +
           relation.varying();
  }
};

}  // namespace couplet
