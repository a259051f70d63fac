// Each writes its CSV files and adds its section to the page. Figures and tables are numbered as in
// Corenflos and Särkkä, The Coupled Rejection Sampler (arXiv:2201.09585).
#pragma once

#include "absl/status/status.h"
#include "client/cli/reproduce/lab.h"

namespace couplet::cli {

absl::Status ReproduceTails(Lab& lab);         // Figure 1
absl::Status ReproduceResampling(Lab& lab);    // Figures 2 and 3
absl::Status ReproduceGibbs(Lab& lab);         // Figures 4 and 5
absl::Status ReproduceManifoldMala(Lab& lab);  // Tables 1 and 2
absl::Status ReproduceEnvelopes(Lab& lab);     // Figures 6 and 7
absl::Status ReproduceParallelCost(Lab& lab);  // Figure 8

absl::Status CompareByDimension(Lab& lab);
absl::Status CompareOnNearLaws(Lab& lab);
absl::Status CompareThorissonByC(Lab& lab);

}  // namespace couplet::cli
