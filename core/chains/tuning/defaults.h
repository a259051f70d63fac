// The settings that would be right if the target were its guess.
#pragma once

#include "core/chains/request.h"
#include "core/chains/tuning/guess.h"

namespace couplet {

Gaussian DefaultStart(const Guess& guess, const CheckedTarget& target);

Array DefaultPreconditioner(const Guess& guess, KernelType type);

// How a kernel's proposals at step size 1 compare with the target: the means of the first three
// powers of the eigenvalues of the preconditioner over the target's covariance.
struct Stiffness {
  double first = 1;
  double second = 1;
  double third = 1;
};

Stiffness MeasureStiffness(const Guess& guess, KernelType type,
                           const PackedGaussian& preconditioner);

double DefaultStepSize(KernelType type, int dimension, const Stiffness& stiffness);

// A quarter of a period, after which a path has forgotten where it began.
uint32_t DefaultLeapfrogSteps(double step_size, const Stiffness& stiffness);

}  // namespace couplet
