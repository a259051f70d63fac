// Common random and antithetic pairs, through the two quantile functions. They run on the host.
#pragma once

#include <cstdint>

#include "core/coupling/pair_arrays.h"
#include "core/coupling/univariate/layout.h"

namespace couplet {

// Draws pairs [begin, end), and returns how many met.
uint64_t DrawByQuantiles(const UnivariateLayout& layout, const PairArrays& arrays, int64_t begin,
                         int64_t end);

// The predicted time of one quantile of the law with this record.
double QuantileSeconds(UnivariateFamily family, const double* law);

}  // namespace couplet
