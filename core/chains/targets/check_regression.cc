#include <cmath>

#include "core/base/status.h"
#include "core/chains/targets/reductions.h"
#include "core/chains/targets/target.h"

namespace couplet {
namespace {

constexpr double kDefaultPriorVariance = 100;
// Reducing a wider design would hold a thread for too long.
constexpr int kMaxReducedColumns = 256;

constexpr const char* kDesign = "target.regression.design";
constexpr const char* kResponse = "target.regression.response";
constexpr const char* kPrior = "target.regression.prior_variance";

absl::StatusOr<TargetLayout> CheckShapes(const Regression& regression) {
  if (regression.family == Family::kUnspecified) {
    return Invalid(
        "target.regression.family is unspecified; it must be FAMILY_LOGISTIC, "
        "FAMILY_POISSON or FAMILY_LINEAR");
  }
  COUPLET_ASSIGN(const Shape response, CheckedShape(regression.response, kResponse));
  if (response.size() > 1)
    return Invalid(kResponse, " has shape ", Describe(response), "; it must be [rows]");
  const int64_t rows = regression.response.size();
  COUPLET_ASSIGN(Shape design, CheckedShape(regression.design, kDesign));
  // Without a shape it may be one column, or square.
  if (design.size() < 2 && regression.design.size() == rows) design = {rows, 1};
  if (regression.design.shape().empty() && regression.design.size() == rows * rows)
    design = {rows, rows};
  if (design.size() != 2 || design[0] != rows) {
    return Invalid(kDesign, " has shape ", Describe(design), "; with ", rows,
                   " responses it must be [", rows, ", columns]");
  }
  const int64_t dimension = design[1] + (regression.family == Family::kLinear ? 1 : 0);
  COUPLET_TRY(CheckChainDimension(dimension, kDesign));
  return TargetLayout{.kind = TargetKind::kRegression,
                      .dimension = static_cast<int>(dimension),
                      .family = regression.family,
                      .columns = static_cast<int>(design[1]),
                      .rows = rows,
                      .observations = static_cast<double>(rows)};
}

absl::Status CheckResponses(const Regression& regression) {
  COUPLET_TRY(CheckFinite(regression.response, kResponse));
  for (int64_t i = 0; i < regression.response.size(); ++i) {
    const double y = regression.response.values()[i];
    if (regression.family == Family::kLogistic && y != 0 && y != 1) {
      return Invalid(kResponse, "[", i, "] is ", y, "; a logistic response must be 0 or 1");
    }
    if (regression.family == Family::kPoisson && (y < 0 || y != std::floor(y))) {
      return Invalid(kResponse, "[", i, "] is ", y,
                     "; a Poisson response must be a whole number, at least 0");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<double>> PriorPrecisions(const Array& variances, int dimension) {
  std::vector<double> precisions(dimension, 1 / kDefaultPriorVariance);
  if (!variances.present()) return precisions;
  COUPLET_ASSIGN(const Shape shape, CheckedShape(variances, kPrior));
  if (shape.size() > 1 || (variances.size() != 1 && variances.size() != dimension)) {
    return Invalid(kPrior, " has shape ", Describe(shape), "; it must be [] or [", dimension,
                   "], one for each parameter");
  }
  for (int j = 0; j < dimension; ++j) {
    const int at = variances.size() > 1 ? j : 0;
    precisions[j] = 1 / variances.values()[at];
    if (!(precisions[j] > 0 && std::isfinite(precisions[j]))) {
      return Invalid(NameElement(variances, kPrior, at), " is ", variances.values()[at],
                     "; it must be positive and finite");
    }
  }
  return precisions;
}

}  // namespace

absl::StatusOr<CheckedTarget> CheckRegression(const Regression& regression) {
  CheckedTarget target{.derivatives = Derivatives::kMetric};
  TargetLayout& layout = target.layout;
  COUPLET_ASSIGN(layout, CheckShapes(regression));
  COUPLET_TRY(CheckFinite(regression.design, kDesign));
  COUPLET_TRY(CheckResponses(regression));
  COUPLET_ASSIGN(const auto precisions,
                 PriorPrecisions(regression.prior_variance, layout.dimension));

  const auto design = regression.design.values();
  const auto responses = regression.response.values();
  std::vector<double>& data = target.data;
  if (layout.family == Family::kLinear && layout.columns <= kMaxReducedColumns &&
      layout.rows > layout.dimension) {
    data = ReduceLeastSquares(design, responses);
    layout.rows = layout.dimension;
  } else {
    data.reserve(layout.prior_precisions() + layout.dimension);
    data.assign(design.begin(), design.end());
    data.insert(data.end(), responses.begin(), responses.end());
  }
  for (int64_t i = 0; layout.family == Family::kLogistic && i < layout.rows; ++i) {
    const double sign = 2 * responses[i] - 1;
    for (int j = 0; j < layout.columns; ++j) data[i * layout.columns + j] *= sign;
  }
  data.insert(data.end(), precisions.begin(), precisions.end());
  return target;
}

}  // namespace couplet
