#include "core/chains/tuning/guess.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "core/base/status.h"

namespace couplet {

using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd Dense(const MatrixXd& matrix) {
  return IsDiagonal(matrix) ? MatrixXd(matrix.col(0).asDiagonal()) : matrix;
}

MatrixXd FactorOf(const PackedGaussian& law) {
  const int d = law.dimension;
  if (!law.dense) return Eigen::Map<const VectorXd>(law.factor.data(), d);
  MatrixXd factor = MatrixXd::Zero(d, d);
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j) factor(i, j) = law.factor[Triangle(i) + j];
  }
  return factor;
}

MatrixXd Colour(const MatrixXd& factor, const MatrixXd& columns) {
  if (IsDiagonal(factor)) return factor.col(0).asDiagonal() * columns;
  return factor * columns;
}

MatrixXd CovarianceOf(const MatrixXd& factor) {
  if (IsDiagonal(factor)) return factor.cwiseAbs2();
  MatrixXd covariance = Colour(factor, factor.transpose());
  covariance.diagonal() *= 1 + 1e-13;
  return covariance;
}

MatrixXd RootOf(const MatrixXd& covariance) {
  if (IsDiagonal(covariance)) return covariance.cwiseSqrt();
  MatrixXd widened = covariance;
  for (int digits = 14; digits >= 0; digits -= 2) {
    const Eigen::LLT<MatrixXd> cholesky(widened);
    if (cholesky.info() == Eigen::Success) return cholesky.matrixL();
    widened.diagonal() *= 1 + std::pow(10, -digits);
  }
  return Dense(covariance.diagonal().cwiseSqrt());
}

Task<absl::StatusOr<Evaluated>> EvaluateColumns(Model& model, MatrixXd points, Derivatives wanted,
                                                Call& call) {
  const int64_t d = points.rows();
  const int64_t count = points.cols();
  Evaluated at{points, VectorXd(count), MatrixXd(wanted >= Derivatives::kGradient ? d : 0, count),
               MatrixXd(wanted == Derivatives::kMetric ? d * d : 0, count)};
  points = points.array().isFinite().select(points, 0);
  const auto all = [](auto& matrix) { return std::span(matrix.data(), matrix.size()); };
  const Evaluation batch{count,         d, all(points), all(at.log_density), all(at.gradient),
                         all(at.metric)};
  COUPLET_CO_TRY(co_await model.Evaluate(batch));
  COUPLET_CO_TRY(co_await call.Yield());
  for (int64_t i = 0; i < count; ++i) {
    if (std::isfinite(at.log_density[i]) && at.points.col(i).allFinite() &&
        at.gradient.col(i).allFinite() && at.metric.col(i).allFinite()) {
      continue;
    }
    at.log_density[i] = -INFINITY;
  }
  co_return at;
}

Guess GuessMixture(const CheckedTarget& target) {
  constexpr int kMaxDenseDimension = 512;
  const int d = target.layout.dimension;
  const bool dense = std::ranges::any_of(target.components, &PackedGaussian::dense) ||
                     (!target.is_gaussian() && d <= kMaxDenseDimension);
  const auto mean_of = [&](size_t k) {
    return Eigen::Map<const VectorXd>(target.components[k].mean.data(), d);
  };
  Guess guess{VectorXd::Zero(d), MatrixXd::Zero(d, dense ? d : 1),
              MatrixXd::Zero(d, dense ? d : 1)};
  for (size_t k = 0; k < target.weights.size(); ++k) guess.mean += target.weights[k] * mean_of(k);
  for (size_t k = 0; k < target.weights.size(); ++k) {
    const MatrixXd own = CovarianceOf(FactorOf(target.components[k]));
    guess.local += target.weights[k] * (dense ? Dense(own) : own);
    const VectorXd offset = mean_of(k) - guess.mean;
    guess.covariance += target.weights[k] * (dense ? MatrixXd(offset * offset.transpose())
                                                   : MatrixXd(offset.cwiseAbs2()));
  }
  if (dense) guess.covariance.diagonal() *= 1 + 1e-12;
  guess.covariance += guess.local;
  return guess;
}

Guess GuessTwoBlock(int dimension) {
  // The variance v of a coordinate is about 1 / (1 + block * v).
  const double variance = 2 / (1 + std::sqrt(1 + 2.0 * dimension));
  const MatrixXd covariance = MatrixXd::Constant(dimension, 1, variance);
  return {VectorXd::Zero(dimension), covariance, covariance};
}

}  // namespace couplet
