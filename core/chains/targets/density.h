#pragma once

#include "core/lanes/column.h"

COUPLET_LANES_BEGIN

// A point in each lane, and where a target's values there go.
struct DensityAt {
  Column position;
  Real& log_density;
  Column gradient;
  // A packed lower triangle.
  Column metric;
};

COUPLET_LANES_END
