// Matrix products over lanes. Each output sums its terms in index order, so blocking the rows for
// the registers does not change its bits.
#pragma once

#include <cstdint>

#include "core/lanes/column.h"

COUPLET_LANES_BEGIN

// Entry (i, j) is at i * row_stride + j * column_stride.
struct MatrixShape {
  int rows;
  int columns;
  int64_t row_stride;
  int64_t column_stride;

  COUPLET_LANE_INLINE static MatrixShape RowMajor(int rows, int columns) {
    return {rows, columns, columns, 1};
  }
  COUPLET_LANE_INLINE MatrixShape Transposed() const {
    return {columns, rows, column_stride, row_stride};
  }
};

enum class Output { kReplace, kAdd };

template <int kRows, typename Entries>
COUPLET_LANE_INLINE void MultiplyRows(Entries entries, const MatrixShape& shape, Column in,
                                      Column out, Output output) {
  Real sums[kRows];
  COUPLET_UNROLL for (int i = 0; i < kRows; ++i) {
    sums[i] = output == Output::kAdd ? out[i] : Real(0);
  }
  for (int j = 0; j < shape.columns; ++j) {
    const Real value = in[j];
    // Where the input is data, it streams in from memory.
    if constexpr (kLanes > 1) Prefetch(&in[j + 48]);
    const Entries column = entries.From(j * shape.column_stride);
    COUPLET_UNROLL for (int i = 0; i < kRows; ++i) {
      sums[i] = Fma(column[i * shape.row_stride], value, sums[i]);
    }
  }
  COUPLET_UNROLL for (int i = 0; i < kRows; ++i) out[i] = sums[i];
}

// out = matrix * in, or out += matrix * in. The two must not overlap.
template <typename Entries>
COUPLET_LANE void MultiplyMatrix(Entries entries, MatrixShape shape, Column in, Column out,
                                 Output output = Output::kReplace) {
  // Four to six rows at a time hide the latency of a fused multiply-add, and fit in 16 registers.
  // Sixes go first, unless they would leave a remainder that is neither fives nor fours.
  int i = 0;
  for (; shape.rows - i == 6 || (shape.rows - i >= 10 && shape.rows - i != 13); i += 6) {
    MultiplyRows<6>(entries.From(i * shape.row_stride), shape, in, out.From(i), output);
  }
  for (; (shape.rows - i) % 4 != 0 && shape.rows - i >= 5; i += 5) {
    MultiplyRows<5>(entries.From(i * shape.row_stride), shape, in, out.From(i), output);
  }
  for (; shape.rows - i >= 4; i += 4) {
    MultiplyRows<4>(entries.From(i * shape.row_stride), shape, in, out.From(i), output);
  }
  for (; shape.rows - i >= 2; i += 2) {
    MultiplyRows<2>(entries.From(i * shape.row_stride), shape, in, out.From(i), output);
  }
  if (i < shape.rows) {
    MultiplyRows<1>(entries.From(i * shape.row_stride), shape, in, out.From(i), output);
  }
}

// out = matrix * in, for a row-major square matrix or, unless `dense`, a diagonal.
COUPLET_LANE void MultiplySquare(Values entries, int size, bool dense, Column in, Column out) {
  if (!dense) {
    for (int i = 0; i < size; ++i) out[i] = entries[i] * in[i];
  } else if (entries.is_shared()) {
    MultiplyMatrix(entries.shared, MatrixShape::RowMajor(size, size), in, out);
  } else {
    MultiplyMatrix(entries.own, MatrixShape::RowMajor(size, size), in, out);
  }
}

COUPLET_LANES_END
