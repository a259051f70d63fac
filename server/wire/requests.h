// Each request as the core's type, which borrows the message's arrays.
#pragma once

#include "absl/status/statusor.h"
#include "core/chains/request.h"
#include "core/coupling/gaussian/analysis.h"
#include "core/coupling/gaussian/request.h"
#include "core/coupling/univariate/request.h"
#include "core/resampling/request.h"
#include "couplet/v1/chains.pb.h"
#include "couplet/v1/gaussian.pb.h"
#include "couplet/v1/resample.pb.h"
#include "couplet/v1/univariate.pb.h"

namespace couplet::server {

absl::StatusOr<GaussianRequest> Decode(const v1::SampleGaussianRequest& message);
absl::StatusOr<AnalysisRequest> Decode(const v1::AnalyzeGaussianRequest& message);
absl::StatusOr<UnivariateRequest> Decode(const v1::SampleUnivariateRequest& message);
absl::StatusOr<ResampleRequest> Decode(const v1::ResampleRequest& message);
absl::StatusOr<ChainRequest> Decode(const v1::RunChainsRequest& message);

}  // namespace couplet::server
