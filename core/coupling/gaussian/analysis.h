// What coupled rejection sampling will do on two Gaussians, without drawing from them.
#pragma once

#include <cstdint>
#include <vector>

#include "core/base/call.h"
#include "core/coupling/gaussian/request.h"

namespace couplet {

struct AnalysisRequest {
  Gaussian p;
  Gaussian q;
  Envelope envelope = Envelope::kDefault;
  uint32_t ensemble_size = 0;
};

// Diagonal laws of a higher dimension get only their envelope's variances, so they cost O(d).
inline constexpr int kMaxDiagonalEnvelopeDimension = 1024;

// Each vector has one entry for each batch item, except the first two.
struct GaussianAnalysis {
  DrawShape shape;
  // A matrix for each item, or empty as said above.
  std::vector<double> envelope_covariance;
  // That matrix's diagonal.
  std::vector<double> envelope_variances;
  std::vector<double> log_m_p;
  std::vector<double> log_m_q;
  std::vector<double> meeting_lower_bound;
  std::vector<double> meeting_upper_bound;
  std::vector<double> total_variation_upper_bound;
  std::vector<double> mean_rounds_upper_bound;
  std::vector<int32_t> suggested_ensemble_size;
};

Task<absl::StatusOr<GaussianAnalysis>> Analyze(const AnalysisRequest& request, Call& call);

}  // namespace couplet
