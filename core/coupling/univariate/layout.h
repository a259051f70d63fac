#pragma once

#include <cstdint>

#include "core/coupling/method.h"
#include "core/coupling/pair_arrays.h"

namespace couplet {

// In the order of the `Univariate` variant.
enum class UnivariateFamily {
  kNormal,
  kGamma,
  kExponential,
  kInverseGamma,
  kInverseGaussian,
  kBeta
};

enum class Spacing { kIndependent, kStratified, kSystematic };

// The slots of one law's record. Each family has its own names for the last ones.
namespace slot {

// The support, and the log of the constant factor in the family's LogDensity().
inline constexpr int kLower = 0;
inline constexpr int kUpper = 1;
inline constexpr int kLogConstant = 2;

// Normal. The anchor is the point of the support nearest the mean. Standard units are mirrored,
// by a negative scale, where the support lies mostly below the mean; it then starts at `kStart`
// and is `kWidth` long. `kEdge` is that start in the user's units.
inline constexpr int kMean = 3;
inline constexpr int kScale = 4;
inline constexpr int kAnchor = 5;
inline constexpr int kStart = 6;
inline constexpr int kWidth = 7;
inline constexpr int kEdge = 8;

// Gamma, inverse gamma, exponential and inverse Gaussian. The centre is the mean, or for the
// inverse gamma the reciprocal of the gamma's mean.
inline constexpr int kShape = 3;
inline constexpr int kCentre = 4;
inline constexpr int kLogCentre = 5;

// Beta, with the logs of its mean and of 1 less its mean.
inline constexpr int kAlpha = 3;
inline constexpr int kBeta = 4;
inline constexpr int kLogMean = 5;
inline constexpr int kLogRest = 6;

inline constexpr int kLawSize = 9;
// An item's record is p's, then q's, then its `Shortcut`.
inline constexpr int kShortcut = 2 * kLawSize;
inline constexpr int kItemSize = kShortcut + 1;

}  // namespace slot

// A maximal coupling with no loop, where the two laws have one.
enum class Shortcut {
  kNone,
  // Whole normals of one width.
  kReflect,
  // One law is the other, cut down to a part of its support or not at all.
  kQWithinP,
  kPWithinQ,
};

// Where the parameters of a batch of univariate pairs lie.
struct UnivariateLayout {
  CouplingRule rule;
  UnivariateFamily family_p = UnivariateFamily::kNormal;
  UnivariateFamily family_q = UnivariateFamily::kNormal;
  Spacing spacing = Spacing::kIndependent;
  Section laws;

  // The values that differ from one item to the next.
  constexpr int64_t item_size() const { return laws.varying(); }

  // Such jobs need special functions, which only the host has.
  constexpr bool needs_quantiles() const {
    return rule.method == Method::kCommonRandom || rule.method == Method::kAntithetic;
  }
};

}  // namespace couplet
