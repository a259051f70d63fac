// Elementary functions over lanes. The polynomials are Chebyshev fits, and the tests check each
// stated error.
#pragma once

#include <cstdint>
#include <limits>

#include "core/lanes/lanes.h"

COUPLET_LANES_BEGIN

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNotANumber = std::numeric_limits<double>::quiet_NaN();
// log 2 in two parts. The first has so few bits that its multiples by exponents are exact.
inline constexpr double kLog2High = 0x1.62e42feep-1;
inline constexpr double kLog2Low = 0x1.a39ef35793c76p-33;
inline constexpr uint64_t kBitsOfOne = 0x3FF0000000000000;
inline constexpr uint64_t kSignBit = uint64_t{1} << 63;

COUPLET_LANE_INLINE bool All(Mask mask) { return !Any(!mask); }
COUPLET_LANE_INLINE Mask IsFinite(Real a) { return Abs(a) < kInfinity; }
COUPLET_LANE_INLINE Mask IsNan(Real a) { return !(Abs(a) <= kInfinity); }
COUPLET_LANE_INLINE Real Square(Real a) { return a * a; }
// 1 or 0, and back. Masks are kept in memory this way.
COUPLET_LANE_INLINE Real Indicator(Mask mask) { return Select(mask, 1, 0); }
COUPLET_LANE_INLINE Mask IsSet(Real flag) { return flag > 0; }
COUPLET_LANE_INLINE void Assign(Mask where, Real value, Real& to) { to = Select(where, value, to); }

// Between whole numbers in [0, 2^52) and their integers.
COUPLET_LANE_INLINE Word ToWord(Real whole) { return Bits(whole + 0x1p52) ^ Bits(Real(0x1p52)); }
COUPLET_LANE_INLINE Real ToReal(Word whole) {
  return FromBits(whole | Bits(Real(0x1p52))) - 0x1p52;
}

// c0 + c1 x + c2 x^2 + ..., with terms taken in pairs to halve the chain of dependent operations.
COUPLET_LANE_INLINE Real PairedTerms(Real /*x*/, Real /*square*/, double c0) { return c0; }
COUPLET_LANE_INLINE Real PairedTerms(Real x, Real /*square*/, double c0, double c1) {
  return Fma(x, c1, c0);
}
template <typename... Rest>
COUPLET_LANE_INLINE Real PairedTerms(Real x, Real square, double c0, double c1, double c2,
                                     Rest... rest) {
  return Fma(PairedTerms(x, square, c2, rest...), square, Fma(x, c1, c0));
}
template <typename... Coefficients>
COUPLET_LANE_INLINE Real Polynomial(Real x, Coefficients... coefficients) {
  return PairedTerms(x, x * x, coefficients...);
}

// For positive, finite x that is not denormal. Within 3 ulp.
COUPLET_LANE_INLINE Real LogOfNormal(Real x) {
  // x = 2^k m, with m in [sqrt(1/2), sqrt(2)).
  constexpr uint64_t kBitsOfRootHalf = 0x3FE6A09E667F3BCD;
  const Word moved = Bits(x) + (kBitsOfOne - kBitsOfRootHalf);
  const Real k = FromBits(ShiftRight<52>(moved) | Bits(Real(0x1p52))) - (0x1p52 + 1023);
  const Real m = FromBits((moved & uint64_t{0x000FFFFFFFFFFFFF}) + kBitsOfRootHalf);
  // log m = 2 atanh s.
  const Real s = (m - 1) / (m + 1);
  const Real z = s * s;
  const Real tail =
      Polynomial(z, 0.666666666666667, 0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
                 0.18182889455674947, 0.15331710618210773, 0.14616585424888623);
  return Fma(s, Fma(z, tail, 2), k * (kLog2High + kLog2Low));
}

// For any x, with the special values of std::log. Within 3 ulp.
COUPLET_LANE Real Log(Real x) {
  const Mask denormal = x < 0x1p-1022;
  const Real log = LogOfNormal(Select(denormal, x * 0x1p64, x)) -
                   Select(denormal, 64 * (kLog2High + kLog2Low), 0);
  const Real special = Select(x == 0, -kInfinity, Select(x > 0, x, kNotANumber));
  return Select(x > 0 && x < kInfinity, log, special);
}

// For x in [-708, 709], where the result is not denormal. Within 2 ulp.
COUPLET_LANE_INLINE Real ExpInRange(Real x) {
  // Adding this rounds to a whole number, and leaves that number in the low bits.
  constexpr double kRounder = 0x1.8p52;
  const Real rounded = Fma(x, 1.4426950408889634, kRounder);
  const Real k = rounded - kRounder;
  const Real r = Fnma(k, kLog2Low, Fnma(k, kLog2High, x));
  const Real square = r * r;
  // Callers wait on this chain of operations, so the terms go in fours.
  const Real fourth = square * square;
  const Real low = PairedTerms(r, square, 0.5000000000000001, 0.16666666666666669,
                               0.041666666666624164, 0.008333333333330065);
  const Real middle = PairedTerms(r, square, 0.0013888888917196719, 0.00019841269863040545,
                                  2.4801521322368692e-05, 2.7557268480310024e-06);
  const Real high = Fma(r, 2.5100375832561234e-08, 2.7620075879983367e-07);
  const Real tail = Fma(Fma(high, fourth, middle), fourth, low);
  return FromBits(Bits(Fma(square, tail, r) + 1) + ShiftLeft<52>(Bits(rounded)));
}

// For any x. NaN stays NaN, x < -708 gives 0 and x > 709 gives infinity.
COUPLET_LANE_INLINE Real Exp(Real x) {
  // The sum is infinite or NaN as x is large or NaN.
  return Select(x < -708, 0, Select(x <= 709, ExpInRange(x), x + kInfinity));
}

// min(1, exp(x)), to compare with a uniform. NaN counts as -infinity, and the least result is far
// below the least uniform.
COUPLET_LANE_INLINE Real Chance(Real log) { return ExpInRange(Min(Max(log, -708), 0)); }

// log(1 + x) and exp(x) - 1, within 6 ulp. Each corrects for the rounding of u by the slope there.
COUPLET_LANE Real Log1p(Real x) {
  const Real u = x + 1;
  return Select(u == 1 || x == kInfinity, x, Log(u) * (x / (u - 1)));
}
COUPLET_LANE Real Expm1(Real x) {
  const Real u = Exp(x);
  return Select(u == 1, x, Select(Abs(x) < 1, (u - 1) * (x / LogOfNormal(u)), u - 1));
}

struct SineAndCosine {
  Real sine;
  Real cosine;
};

// Of the angle t * pi / 2, for t in [-1/2, 1/2]. Within 3 ulp.
COUPLET_LANE_INLINE SineAndCosine OfQuarterTurns(Real t) {
  const Real z = t * t;
  const Real sine = Polynomial(z, 1.5707963267948966, -0.6459640975062443, 0.07969262624604301,
                               -0.004681754132340976, 0.0001604411507421909, -3.59864335298231e-06,
                               5.633933781537854e-08);
  const Real cosine = Polynomial(z, -1.2337005501361697, 0.2536695079010478, -0.020863480763340773,
                                 0.0009192602745468447, -2.5202039028029178e-05,
                                 4.710678405505227e-07, -6.329396344967424e-09);
  return {t * sine, Fma(z, cosine, 1)};
}

COUPLET_LANES_END
