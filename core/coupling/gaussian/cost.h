// Predicted seconds of one core with 256-bit vectors. They need only be right to a factor of two.
#pragma once

#include "core/coupling/method.h"

namespace couplet {

// One set of normals.
constexpr double NoiseSeconds(double dimension) { return 5e-9 + 3e-9 * dimension; }

// One product or solve with a factor.
constexpr double ProductSeconds(double dimension, bool dense) {
  return 2e-10 * dimension + (dense ? 4e-11 * dimension * dimension : 0);
}

// One pair, or under rejection one proposal of it.
constexpr double PairSeconds(Method method, double dimension, bool dense) {
  const bool one_draw = method == Method::kReflection || method == Method::kCommonRandom ||
                        method == Method::kAntithetic || method == Method::kTransport;
  const double draw = NoiseSeconds(dimension) + 1e-9 * dimension;
  const double product = ProductSeconds(dimension, dense);
  return one_draw ? draw + 2 * product : 2 * draw + 8 * product;
}

// The singular values of a dense matrix, one matrix at a time.
constexpr double JacobiSeconds(double dimension) {
  return 1e-6 + 1.5e-8 * dimension * dimension * (dimension + 10);
}

}  // namespace couplet
