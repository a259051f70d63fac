// One pass over a side's weights, which checks them and finds what scaling them needs.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/base/call.h"
#include "core/resampling/request.h"

namespace couplet {

struct RowSurvey {
  // On the weights' own scale.
  double largest;
  // The sum of the weights over the largest, roughly. Only where asked for.
  double mass;
};

struct SurveyedSide {
  const Weights& weights;
  // As "x.log".
  std::string field;
  std::vector<RowSurvey> rows;
};

// Fills in each side's `rows`, one for each `particles` of its weights.
Task<absl::Status> Survey(SurveyedSide& x, SurveyedSide& y, int64_t particles, bool with_mass,
                          Call& call);

}  // namespace couplet
