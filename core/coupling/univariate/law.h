// Draws and log densities of the univariate families.
#pragma once

#include "core/coupling/univariate/layout.h"
#include "core/random/variates.h"

COUPLET_LANES_BEGIN

// A draw, in the forms that keep densities exact where `value` itself has been rounded.
struct Point {
  Real value;
  // value = base + offset, before rounding.
  Real base;
  Real offset;
  // log(value) and log(1 - value), where either law has a use for them.
  Real log = 0;
  Real log_rest = 0;
};

struct UnivariateLaw {
  UnivariateFamily family;
  Values record;

  COUPLET_LANE Mask Supports(Real value) const {
    return value >= record[slot::kLower] && value <= record[slot::kUpper];
  }

  // A draw at which both this law and one of the family `other` can be evaluated.
  COUPLET_LANE Point Draw(const Stream& stream, Purpose purpose, Mask active,
                          UnivariateFamily other) const {
    if (family == UnivariateFamily::kBeta) return DrawBeta(stream, purpose, active);
    Point point{};
    if (family == UnivariateFamily::kNormal) {
      point = DrawNormal(stream, purpose, active);
      if (other != UnivariateFamily::kNormal) point.log = Log(point.value);
    } else {
      point = DrawPositive(stream, purpose, active);
    }
    if (other == UnivariateFamily::kBeta) point.log_rest = Log1p(-point.value);
    return point;
  }

  // -infinity outside the support. Large shapes lose no accuracy, since each form is centred.
  COUPLET_LANE Real LogDensity(const Point& point) const {
    const Real log_density = record[slot::kLogConstant] + LogKernel(point);
    return Select(Supports(point.value), Max(log_density, -kInfinity), -kInfinity);
  }

 private:
  COUPLET_LANE Point DrawNormal(const Stream& stream, Purpose purpose, Mask active) const {
    const Real start = record[slot::kStart];
    const Real scale = record[slot::kScale];
    const Real mean = record[slot::kMean];
    const Mask wide = start < -0.5;
    const Real end =
        Max((record[slot::kLower] - mean) / scale, (record[slot::kUpper] - mean) / scale);
    Real standard = NormalWithin(stream, purpose, start, end, active && wide);
    if (Any(active && !wide)) {
      Assign(!wide, NormalExcess(stream, purpose, start, record[slot::kWidth], active && !wide),
             standard);
    }
    const Real base = Select(wide, mean, record[slot::kEdge]);
    const Real offset = scale * standard;
    return {Min(Max(base + offset, record[slot::kLower]), record[slot::kUpper]), base, offset};
  }

  COUPLET_LANE Point DrawPositive(const Stream& stream, Purpose purpose, Mask active) const {
    const Real shape = record[slot::kShape];
    Real ratio;
    Real log_ratio;
    if (family == UnivariateFamily::kGamma || family == UnivariateFamily::kInverseGamma) {
      log_ratio = LogGammaVariate(stream, purpose, 0, shape, active) - LogOfNormal(shape);
      if (family == UnivariateFamily::kInverseGamma) log_ratio = -log_ratio;
      ratio = Exp(log_ratio);
    } else {
      ratio = family == UnivariateFamily::kExponential
                  ? -LogOfNormal(stream.Uniforms(purpose).first)
                  : InverseGaussianVariate(stream, purpose, shape);
      log_ratio = LogOfNormal(ratio);
    }
    const Real value = record[slot::kCentre] * ratio;
    return {value, 0, value, record[slot::kLogCentre] + log_ratio};
  }

  COUPLET_LANE Point DrawBeta(const Stream& stream, Purpose purpose, Mask active) const {
    const Real log_odds = LogGammaVariate(stream, purpose, 0, record[slot::kAlpha], active) -
                          LogGammaVariate(stream, purpose, 2, record[slot::kBeta], active);
    const Real odds = Exp(-Abs(log_odds));
    const Real log_total = Log1p(odds);
    const Real smaller = odds / (1 + odds);
    const Real value = Select(log_odds < 0, smaller, 1 - smaller);
    return {value, 0, value, Min(log_odds, 0) - log_total, Min(-log_odds, 0) - log_total};
  }

  COUPLET_LANE Real LogKernel(const Point& point) const {
    if (family == UnivariateFamily::kNormal) {
      const Real anchor = record[slot::kAnchor];
      const Real step = ((point.base - anchor) + point.offset) / record[slot::kScale];
      return -step * Fma(0.5, step, (anchor - record[slot::kMean]) / record[slot::kScale]);
    }
    if (family == UnivariateFamily::kBeta) {
      return record[slot::kAlpha] * (point.log - record[slot::kLogMean]) +
             record[slot::kBeta] * (point.log_rest - record[slot::kLogRest]) - point.log -
             point.log_rest;
    }
    const Real ratio = point.value / record[slot::kCentre];
    if (family == UnivariateFamily::kExponential) return -ratio;
    if (family == UnivariateFamily::kInverseGaussian) {
      return -1.5 * point.log - 0.5 * record[slot::kShape] * Square(ratio - 1) / ratio;
    }
    const Real log_ratio = point.log - record[slot::kLogCentre];
    const Real log_gamma = family == UnivariateFamily::kGamma ? log_ratio : -log_ratio;
    return record[slot::kShape] * (log_gamma - Expm1(log_gamma)) - point.log;
  }
};

COUPLET_LANES_END
