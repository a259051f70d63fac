// A regression's posterior at one point in each lane.
#pragma once

#include <cstdint>

#include "core/chains/targets/density.h"
#include "core/chains/targets/link.h"
#include "core/lanes/packed.h"
#include "core/lanes/product.h"

COUPLET_LANES_BEGIN

// Turns the sums over observations in `at` into the posterior's values.
COUPLET_LANE void AddNoiseAndPrior(const TargetLayout& layout, const double* data,
                                   Derivatives wanted, const DensityAt& at) {
  const int p = layout.columns;
  if (layout.family == Family::kLinear) {
    const Real precision = Exp(-2 * at.position[p]);
    const Real misfit = at.log_density * precision;
    at.log_density = Fnma(layout.observations, at.position[p], misfit);
    if (wanted >= Derivatives::kGradient) {
      for (int j = 0; j < p; ++j) at.gradient[j] = at.gradient[j] * precision;
      at.gradient[p] = -2 * misfit - layout.observations;
    }
    if (wanted == Derivatives::kMetric) {
      for (int64_t j = 0; j < Triangle(p); ++j) at.metric[j] = at.metric[j] * precision;
      Fill(p, 0, at.metric.From(Triangle(p)));
      at.metric[Triangle(p) + p] = 2 * layout.observations;
    }
  }
  const double* precisions = data + layout.prior_precisions();
  for (int j = 0; j < layout.dimension; ++j) {
    const Real pull = precisions[j] * at.position[j];
    at.log_density = Fnma(0.5 * pull, at.position[j], at.log_density);
    if (wanted >= Derivatives::kGradient) at.gradient[j] = at.gradient[j] - pull;
    if (wanted == Derivatives::kMetric) {
      at.metric[Triangle(j) + j] = at.metric[Triangle(j) + j] + precisions[j];
    }
  }
}

class RegressionDensity {
 public:
  COUPLET_LANE_INLINE RegressionDensity(const TargetLayout& layout, const double* data,
                                        Derivatives wanted, Scratch& scratch)
      : layout_(layout),
        data_(data),
        wanted_(wanted),
        slopes_(scratch.Take(kBlock)),
        information_(scratch.Take(kBlock)) {}

  COUPLET_LANE void Evaluate(const DensityAt& at) const {
    at.log_density = 0;
    if (wanted_ >= Derivatives::kGradient) Fill(layout_.columns, 0, at.gradient);
    if (wanted_ == Derivatives::kMetric) Fill(Triangle(layout_.columns), 0, at.metric);
    for (int64_t row = 0; row < layout_.rows; row += kBlock) {
      const int rows = layout_.rows - row < kBlock ? static_cast<int>(layout_.rows - row) : kBlock;
      AddBlock(row, MatrixShape::RowMajor(rows, layout_.columns), at);
    }
    AddNoiseAndPrior(layout_, data_, wanted_, at);
  }

 private:
  // A block of the design stays in the first-level cache from the predictor to the gradient.
  static constexpr int kBlock = 64;

  template <Family kFamily>
  COUPLET_LANE Real ApplyLink(int64_t first, int rows) const {
    const double* responses = data_ + layout_.responses() + first;
    const Column slopes = slopes_;
    const Column information = information_;
    const bool with_metric = wanted_ == Derivatives::kMetric;
    for (int i = 0; i < rows; ++i) information[i] = Likelihood<kFamily>::Exponential(slopes[i]);
    Likelihood<kFamily> likelihood;
    for (int i = 0; i < rows; ++i) {
      const Score score = likelihood.Add(slopes[i], information[i], responses[i]);
      slopes[i] = score.slope;
      if (with_metric) information[i] = score.information;
    }
    return likelihood.Total();
  }

  COUPLET_LANE void AddBlock(int64_t first, MatrixShape shape, const DensityAt& at) const {
    const SharedValues design{data_ + first * layout_.columns};
    MultiplyMatrix(design, shape, at.position, slopes_);
    const Family family = layout_.family;
    at.log_density = at.log_density +
                     (family == Family::kLogistic  ? ApplyLink<Family::kLogistic>(first, shape.rows)
                      : family == Family::kPoisson ? ApplyLink<Family::kPoisson>(first, shape.rows)
                                                   : ApplyLink<Family::kLinear>(first, shape.rows));
    if (wanted_ == Derivatives::kNone) return;
    MatrixShape transposed = shape.Transposed();
    MultiplyMatrix(design, transposed, slopes_, at.gradient, Output::kAdd);
    if (wanted_ != Derivatives::kMetric) return;
    for (int j = 0; j < shape.columns; ++j) {
      for (int i = 0; i < shape.rows; ++i) {
        slopes_[i] = information_[i] * design[i * shape.row_stride + j];
      }
      transposed.rows = j + 1;
      MultiplyMatrix(design, transposed, slopes_, at.metric.From(Triangle(j)), Output::kAdd);
    }
  }

  TargetLayout layout_;
  const double* data_;
  Derivatives wanted_;
  Column slopes_;
  Column information_;
};

COUPLET_LANES_END
