// A rough Gaussian picture of a target, from which starts, preconditioners and step sizes follow.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>

#include "core/base/call.h"
#include "core/chains/model.h"
#include "core/chains/targets/target.h"

namespace couplet {

// A matrix here is symmetric or lower triangular, or else has one column, which is a diagonal.
struct Guess {
  Eigen::VectorXd mean;
  Eigen::MatrixXd covariance;
  // The covariance that suits steps along the gradient. It is narrower where there are many modes.
  Eigen::MatrixXd local;
  // A typical point, where the target is not finite everywhere and a Gaussian start would miss it.
  std::optional<Eigen::VectorXd> inside;
};

inline bool IsDiagonal(const Eigen::MatrixXd& matrix) { return matrix.cols() == 1; }
Eigen::MatrixXd Dense(const Eigen::MatrixXd& matrix);
Eigen::MatrixXd FactorOf(const PackedGaussian& law);
// factor * columns.
Eigen::MatrixXd Colour(const Eigen::MatrixXd& factor, const Eigen::MatrixXd& columns);
// factor * factor^T, widened just enough that it can be factorised again.
Eigen::MatrixXd CovarianceOf(const Eigen::MatrixXd& factor);
// The reverse, for a matrix that rounding may have left slightly indefinite.
Eigen::MatrixXd RootOf(const Eigen::MatrixXd& covariance);

// A model's values at the columns of `points`.
struct Evaluated {
  Eigen::MatrixXd points;
  Eigen::VectorXd log_density;
  Eigen::MatrixXd gradient;
  Eigen::MatrixXd metric;
};

// A point that is not finite, or whose values are not, gets a log density of -infinity.
Task<absl::StatusOr<Evaluated>> EvaluateColumns(Model& model, Eigen::MatrixXd points,
                                                Derivatives wanted, Call& call);

// From the target's own parameters.
Guess GuessMixture(const CheckedTarget& target);
Guess GuessTwoBlock(int dimension);
// The mode and the inverse of the metric there, by Fisher scoring.
Task<absl::StatusOr<Guess>> GuessByLaplace(Model& model, int dimension, Call& call);
// From an ensemble of adaptive chains, which needs nothing but the density.
Task<absl::StatusOr<Guess>> GuessByWarmUp(Model& model, const CheckedTarget& target,
                                          const std::optional<PackedGaussian>& start, uint64_t seed,
                                          Call& call);

}  // namespace couplet
