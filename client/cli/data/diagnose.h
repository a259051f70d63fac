#pragma once

#include "client/cli/data/design.h"

namespace couplet::cli {

// Warnings about coefficients that the data leave to the prior: predictors that are collinear, and
// classes that predictors separate. The posterior is proper in both cases, so neither is an error.
Notes Diagnose(const Design& design);

}  // namespace couplet::cli
