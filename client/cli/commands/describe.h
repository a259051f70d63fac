// A fit in words and in JSON, for the terminal and the report alike.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "client/cli/commands/fit.h"
#include "client/cli/commands/output.h"
#include "client/cli/view/sheet.h"

namespace couplet::cli {

std::string DescribeModel(const Fit& fit);
std::string DescribePrior(const Fit& fit);
std::string DescribePlan(const Fit& fit);
// Empty when there is no bound.
std::string DescribeBurnIn(const Fit& fit);
Sheet MeetingTimeSheet(const Fit& fit);

// The model and the notes on the file, and then the prior, the plan and the burn-in.
std::string TextBeforeResults(const Fit& fit);
std::string TextAfterResults(const Fit& fit);
// Adds all of the above to a command's own results.
Json WithFit(Json results, const Fit& fit);

// Prints what was run, without results, and returns ABORTED with advice.
absl::Status ReportUnmet(const CommonArguments& common, const Fit& fit);

}  // namespace couplet::cli
