#include "core/coupling/univariate/input.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "core/base/status.h"
#include "core/coupling/univariate/special.h"

namespace couplet {
namespace {

constexpr double kInfinity = INFINITY;
// Within these, log densities are accurate to 1e-6 or better and no square overflows.
constexpr double kLargest = 1e100;
constexpr double kLeastShape = 1e-8;
constexpr double kLargestShape = 1e10;

constexpr std::array kFamilyNames = {"normal",           "gamma", "exponential", "inverse_gamma",
                                     "inverse_gaussian", "beta"};

void WriteNormal(double mean, double std_dev, double* record) {
  const double lower = record[slot::kLower];
  const double upper = record[slot::kUpper];
  const bool mirrored = mean - lower > upper - mean;
  const double scale = mirrored ? -std_dev : std_dev;
  const double edge = mirrored ? upper : lower;
  const double start = (edge - mean) / scale;
  const double width = (upper - lower) / std_dev;
  const double end = ((mirrored ? lower : upper) - mean) / scale;
  const double mass = start >= 0 ? TailMass(start, width) : TailMass(0, -start) + TailMass(0, end);
  record[slot::kLogConstant] = -std::log(std_dev * mass);
  record[slot::kMean] = mean;
  record[slot::kScale] = scale;
  record[slot::kAnchor] = std::clamp(mean, lower, upper);
  record[slot::kStart] = start;
  record[slot::kWidth] = width;
  record[slot::kEdge] = edge;
}

void WritePositive(double shape, double centre, double log_constant, double* record) {
  record[slot::kLower] = 0;
  record[slot::kUpper] = kInfinity;
  record[slot::kLogConstant] = log_constant;
  record[slot::kShape] = shape;
  record[slot::kCentre] = centre;
  record[slot::kLogCentre] = std::log(centre);
}

void WriteBeta(double alpha, double beta, double* record) {
  record[slot::kLower] = 0;
  record[slot::kUpper] = 1;
  record[slot::kLogConstant] =
      LogGammaPeak(alpha) + LogGammaPeak(beta) - LogGammaPeak(alpha + beta);
  record[slot::kAlpha] = alpha;
  record[slot::kBeta] = beta;
  record[slot::kLogMean] = -std::log1p(beta / alpha);
  record[slot::kLogRest] = -std::log1p(alpha / beta);
}

}  // namespace

std::vector<UnivariateInput::Parameter> UnivariateInput::ParametersOf(const Univariate& law) {
  const auto scale = [](const char* name, const Array& values) {
    return Parameter{name, &values, 1 / kLargest, kLargest};
  };
  const auto shape = [](const char* name, const Array& values) {
    return Parameter{name, &values, kLeastShape, kLargestShape};
  };
  if (const auto* normal = std::get_if<Normal>(&law)) {
    return {{"mean", &normal->mean, -kLargest, kLargest},
            scale("std_dev", normal->std_dev),
            {"lower", &normal->lower, -kInfinity, kLargest, -kInfinity},
            {"upper", &normal->upper, -kLargest, kInfinity, kInfinity}};
  }
  if (const auto* gamma = std::get_if<Gamma>(&law)) {
    return {shape("shape", gamma->shape), scale("rate", gamma->rate)};
  }
  if (const auto* inverse = std::get_if<InverseGamma>(&law)) {
    return {shape("shape", inverse->shape), scale("scale", inverse->scale)};
  }
  if (const auto* inverse = std::get_if<InverseGaussian>(&law)) {
    return {scale("mean", inverse->mean), scale("shape", inverse->shape)};
  }
  if (const auto* beta = std::get_if<Beta>(&law)) {
    return {shape("alpha", beta->alpha), shape("beta", beta->beta)};
  }
  return {scale("rate", std::get<Exponential>(law).rate)};
}

absl::StatusOr<UnivariateInput> UnivariateInput::Check(const Univariate& law,
                                                       const std::string& field, BatchAxis& batch) {
  UnivariateInput input;
  input.family_ = static_cast<UnivariateFamily>(law.index());
  input.field_ = absl::StrCat(field, ".", kFamilyNames.at(law.index()));
  input.parameters_ = ParametersOf(law);
  for (const Parameter& parameter : input.parameters_) {
    if (!parameter.values->present() && parameter.absent != 0) continue;
    const std::string name = absl::StrCat(input.field_, ".", parameter.name);
    COUPLET_ASSIGN(const Shape shape, CheckedShape(*parameter.values, name));
    if (shape.size() > 1)
      return Invalid(name, " has shape ", Describe(shape), "; it must be [] or [B]");
    if (shape.size() == 1) COUPLET_TRY(batch.Join(shape[0], name));
  }
  return input;
}

std::string UnivariateInput::Name(const Parameter& parameter, int64_t item) const {
  return NameElement(*parameter.values, absl::StrCat(field_, ".", parameter.name),
                     parameter.values->size() > 1 ? item : 0);
}

absl::Status UnivariateInput::Write(int64_t item, double* record) const {
  std::array<double, 4> given{};
  for (size_t i = 0; i < parameters_.size(); ++i) {
    const Parameter& parameter = parameters_[i];
    const auto values = parameter.values->values();
    given[i] = values.empty() ? parameter.absent : values[values.size() > 1 ? item : 0];
    if (!(given[i] >= parameter.least && given[i] <= parameter.most)) {
      return Invalid(Name(parameter, item), " is ", given[i], "; it must be ",
                     parameter.least > 0 ? "positive, " : "", "from ", parameter.least, " to ",
                     parameter.most);
    }
  }
  const auto [first, second, lower, upper] = given;
  std::fill_n(record, slot::kLawSize, 0);
  switch (family_) {
    case UnivariateFamily::kNormal:
      if (!(lower < upper)) {
        return Invalid(Name(parameters_[2], item), " is ", lower, "; it must be below ",
                       Name(parameters_[3], item), ", which is ", upper);
      }
      record[slot::kLower] = lower;
      record[slot::kUpper] = upper;
      WriteNormal(first, second, record);
      if (record[slot::kStart] > kLargest || !std::isfinite(record[slot::kLogConstant])) {
        return Invalid(field_, " of batch item ", item, " is cut to [", lower, ", ", upper,
                       "], which is too far out or too narrow for float64");
      }
      break;
    case UnivariateFamily::kGamma:
      WritePositive(first, first / second, LogGammaPeak(first), record);
      break;
    case UnivariateFamily::kExponential:
      WritePositive(1, 1 / first, std::log(first), record);
      break;
    case UnivariateFamily::kInverseGamma:
      WritePositive(first, second / first, LogGammaPeak(first), record);
      break;
    case UnivariateFamily::kInverseGaussian:
      if (second / first < kLeastShape || second / first > kLargestShape) {
        return Invalid(Name(parameters_[1], item), " is ", second / first,
                       " times the mean; it must be from ", kLeastShape, " to ", kLargestShape,
                       " times");
      }
      WritePositive(second / first, first, std::log(second / (2 * std::numbers::pi)) / 2, record);
      break;
    case UnivariateFamily::kBeta:
      WriteBeta(first, second, record);
      break;
  }
  return absl::OkStatus();
}

}  // namespace couplet
