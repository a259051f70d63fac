// Products and solves with a lower triangular factor L. A diagonal L gives the same bits whether it
// is stored as a diagonal or as a triangle.
#pragma once

#include <cstdint>

#include "core/lanes/column.h"
#include "core/lanes/packed.h"

COUPLET_LANES_BEGIN

// Stored as packed.h says, with a diagonal that is not negative.
struct Factor {
  Values entries;
  int dimension = 0;
  bool dense = false;

  COUPLET_LANE_INLINE Real Diagonal(int i) const { return entries[dense ? Triangle(i) + i : i]; }
  COUPLET_LANE_INLINE Values Reciprocals() const {
    return entries.From(FactorEntries(dimension, dense));
  }
  COUPLET_LANE_INLINE Real At(int row, int column) const {
    if (row == column) return Diagonal(row);
    return dense && column < row ? entries[Triangle(row) + column] : Real(0);
  }
};

// Rows [top, top + kRows) of L * in, or of the solution of L * out = in.
template <bool kSolve, int kRows, typename Entries>
COUPLET_LANE_INLINE void TriangleRows(Entries entries, Entries reciprocals, int top, Column in,
                                      Column out) {
  const Column known = kSolve ? out : in;
  Entries rows[kRows];
  Real sums[kRows];
  COUPLET_UNROLL for (int i = 0; i < kRows; ++i) {
    rows[i] = entries.From(Triangle(top + i));
    sums[i] = 0;
  }
  for (int j = 0; j < top; ++j) {
    const Real value = known[j];
    COUPLET_UNROLL for (int i = 0; i < kRows; ++i) sums[i] = Fma(rows[i][j], value, sums[i]);
  }
  COUPLET_UNROLL for (int j = 0; j < kRows; ++j) {
    const Real value = kSolve ? (in[top + j] - sums[j]) * reciprocals[top + j] : in[top + j];
    COUPLET_UNROLL for (int i = kSolve ? j + 1 : j; i < kRows; ++i) {
      sums[i] = Fma(rows[i][top + j], value, sums[i]);
    }
    out[top + j] = kSolve ? value : sums[j];
  }
}

template <bool kSolve, typename Entries>
COUPLET_LANE void ApplyTriangle(Entries entries, int dimension, Column in, Column out) {
  const Entries reciprocals = entries.From(Triangle(dimension));
  // The first rows are short, so they are the cheapest to leave out of the blocks.
  int top = 0;
  for (; top < dimension % 4; ++top) TriangleRows<kSolve, 1>(entries, reciprocals, top, in, out);
  for (; top < dimension; top += 4) TriangleRows<kSolve, 4>(entries, reciprocals, top, in, out);
}

template <bool kSolve>
COUPLET_LANE void ApplyFactor(const Factor& factor, Column in, Column out) {
  const int dimension = factor.dimension;
  if (!factor.dense) {
    const Values scales = kSolve ? factor.Reciprocals() : factor.entries;
    for (int i = 0; i < dimension; ++i) out[i] = scales[i] * in[i];
  } else if (factor.entries.is_shared()) {
    ApplyTriangle<kSolve>(factor.entries.shared, dimension, in, out);
  } else {
    ApplyTriangle<kSolve>(factor.entries.own, dimension, in, out);
  }
}

// out = L * in. The two must not overlap, unless L is diagonal.
COUPLET_LANE_INLINE void Multiply(const Factor& factor, Column in, Column out) {
  ApplyFactor<false>(factor, in, out);
}

// out = L^-1 * in. They may be the same column.
COUPLET_LANE_INLINE void Solve(const Factor& factor, Column in, Column out) {
  ApplyFactor<true>(factor, in, out);
}

// Columns [left, left + kColumns) of L, dotted with `in`.
template <int kColumns, typename Entries>
COUPLET_LANE_INLINE void TransposedRows(Entries entries, int dimension, int left, Column in,
                                        Column out) {
  Real sums[kColumns];
  COUPLET_UNROLL for (int i = 0; i < kColumns; ++i) {
    sums[i] = 0;
    const Entries row = entries.From(Triangle(left + i) + left);
    COUPLET_UNROLL for (int j = 0; j <= i; ++j) sums[j] = Fma(row[j], in[left + i], sums[j]);
  }
  for (int i = left + kColumns; i < dimension; ++i) {
    const Real value = in[i];
    const Entries row = entries.From(Triangle(i) + left);
    COUPLET_UNROLL for (int j = 0; j < kColumns; ++j) sums[j] = Fma(row[j], value, sums[j]);
  }
  COUPLET_UNROLL for (int j = 0; j < kColumns; ++j) out[left + j] = sums[j];
}

template <typename Entries>
COUPLET_LANE void ApplyTransposed(Entries entries, int dimension, Column in, Column out) {
  int left = 0;
  for (; left + 4 <= dimension; left += 4) TransposedRows<4>(entries, dimension, left, in, out);
  for (; left < dimension; ++left) TransposedRows<1>(entries, dimension, left, in, out);
}

// out = L^T * in. They may be the same column.
COUPLET_LANE void MultiplyTransposed(const Factor& factor, Column in, Column out) {
  if (!factor.dense) {
    Multiply(factor, in, out);
  } else if (factor.entries.is_shared()) {
    ApplyTransposed(factor.entries.shared, factor.dimension, in, out);
  } else {
    ApplyTransposed(factor.entries.own, factor.dimension, in, out);
  }
}

// log det L, for a diagonal that is positive and not denormal.
COUPLET_LANE Real LogDeterminant(const Factor& factor) {
  // Fractions are multiplied and exponents added, so one log serves many entries.
  constexpr int kFractionsInRange = 1000;
  Real logs = 0;
  Word exponents = uint64_t{0};
  for (int begin = 0; begin < factor.dimension; begin += kFractionsInRange) {
    Real product = 1;
    for (int i = begin; i < factor.dimension && i < begin + kFractionsInRange; ++i) {
      const Word bits = Bits(factor.Diagonal(i));
      exponents = exponents + ShiftRight<52>(bits);
      product = product * FromBits((bits & uint64_t{0x000FFFFFFFFFFFFF}) | kBitsOfOne);
    }
    logs = logs + LogOfNormal(product);
  }
  return Fma(ToReal(exponents) - 1023.0 * factor.dimension, kLog2High + kLog2Low, logs);
}

COUPLET_LANES_END
