#include "client/cli/commands/coefficients.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "client/cli/data/text.h"
#include "client/cpp/arrays.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

// The intercept's variance needs all d * d cross moments. Past this d, only the first replicates
// supply them: that estimate is unbiased too, and the mean and its error still use every replicate.
constexpr size_t kMostForAllCrossMoments = 48;
constexpr uint32_t kReplicatesWithCrossMoments = 100;

std::vector<Coefficient> DefineCoefficients(const Design& design) {
  const Variable& response = design.response;
  std::vector<Coefficient> coefficients;
  Coefficient intercept{.name = "(intercept)", .offset = response.centre};
  for (const Variable& predictor : design.predictors) {
    const double factor = response.scale / predictor.scale;
    coefficients.push_back(
        {.name = predictor.name, .first = coefficients.size(), .weights = {factor}});
    intercept.weights.push_back(-factor * predictor.centre);
  }
  intercept.weights.push_back(response.scale);
  coefficients.push_back(std::move(intercept));
  if (design.model == Model::kLinear) {
    coefficients.push_back({.name = "log(sigma)",
                            .offset = std::log(response.scale),
                            .first = design.columns(),
                            .weights = {1}});
  }
  return coefficients;
}

// The posterior's mean square about the coefficient's estimated mean.
double MeanSquare(const Coefficient& coefficient, const v1::Summary& summary) {
  const auto means = client::View(summary.mean());
  const auto second = client::View(summary.second_moment());
  const std::vector<double>& weights = coefficient.weights;
  const size_t stride = second.size() > means.size() ? means.size() : 0;
  double variance = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    for (size_t j = 0; j < weights.size(); ++j) {
      const size_t row = coefficient.first + i;
      const size_t column = coefficient.first + j;
      variance +=
          weights[i] * weights[j] * (second[row * stride + column] - means[row] * means[column]);
    }
  }
  return variance + std::pow(coefficient.At(means) - coefficient.mean, 2);
}

}  // namespace

double Coefficient::At(std::span<const double> state) const {
  return offset + std::inner_product(weights.begin(), weights.end(), &state[first], 0.0);
}

absl::StatusOr<std::vector<Coefficient>> EstimateCoefficients(const Session& session, Fit& fit) {
  std::vector<Coefficient> coefficients = DefineCoefficients(fit.design);
  const size_t dimension = fit.dimension();
  const bool crossed = dimension <= kMostForAllCrossMoments;
  fit.request.mutable_estimate()->set_cross_moments(crossed);
  // The errors of the standardised means are correlated, so each replicate is transformed.
  std::vector<Moments> moments(dimension);
  COUPLET_TRY(RunFit(session, fit, [&](const v1::Replicates& replicates) {
    const auto means = client::View(replicates.means());
    for (size_t row = 0; row + dimension <= means.size(); row += dimension) {
      for (size_t j = 0; j < dimension; ++j) moments[j].Add(coefficients[j].At(means.subspan(row)));
    }
  }));
  if (fit.summary.unmet() > 0) return std::vector<Coefficient>();

  v1::Summary with_cross_moments = fit.summary;
  if (!crossed) {
    v1::Estimate estimate = fit.plan.estimate();
    estimate.set_cross_moments(true);
    const uint32_t replicates = std::min(fit.request.replicates(), kReplicatesWithCrossMoments);
    COUPLET_ASSIGN(with_cross_moments, Replay(session, fit, replicates, estimate));
  }
  for (size_t j = 0; j < dimension; ++j) {
    Coefficient& coefficient = coefficients[j];
    coefficient.mean = moments[j].mean();
    coefficient.std_error = moments[j].std_error();
    const double square =
        MeanSquare(coefficient, coefficient.weights.size() > 1 ? with_cross_moments : fit.summary);
    // Centring on an estimate takes that estimate's variance off the mean square.
    coefficient.std_dev = std::sqrt(square + std::pow(coefficient.std_error, 2));
  }
  return coefficients;
}

Sheet CoefficientSheet(const std::vector<Coefficient>& coefficients) {
  Sheet sheet{{"coefficient", "mean", "Monte Carlo error", "posterior sd"}};
  for (const Coefficient& row : coefficients) {
    sheet.Add({row.name, Entry(row.mean, ToPrecisionOf(row.mean, row.std_error)),
               Entry(row.std_error, ToPrecisionOf(row.std_error, row.std_error)),
               Entry(row.std_dev, ToPrecisionOf(row.std_dev, row.std_dev / 10))});
  }
  return sheet;
}

std::vector<std::string> DescribeCoefficients(const Fit& fit,
                                              const std::vector<Coefficient>& coefficients) {
  std::vector<std::string> sentences;
  if (fit.design.model == Model::kLinear) {
    sentences.push_back(absl::StrCat("Noise: sigma is its standard deviation, about ",
                                     Brief(std::exp(coefficients.back().mean)),
                                     " (the exponential of the mean of log(sigma))."));
  }
  double fewest = 1e18;
  for (const Coefficient& coefficient : coefficients) {
    const double draws = coefficient.effective_draws();
    fewest = std::min(fewest, std::isnan(draws) ? 0 : draws);
  }
  sentences.push_back(fewest >= 100
                          ? absl::StrCat("Precision: each mean is unbiased, and as precise as ",
                                         Grouped(static_cast<size_t>(fewest)),
                                         " independent draws or more.")
                          : "Precision: each mean is unbiased, but some are worth fewer than 100 "
                            "independent draws, and their errors are rough. Raise --replicates, or "
                            "leave the plan to be tuned.");
  return sentences;
}

}  // namespace couplet::cli
