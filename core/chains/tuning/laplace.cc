#include <Eigen/Core>
#include <cmath>

#include "core/base/status.h"
#include "core/chains/tuning/guess.h"

namespace couplet {
namespace {

constexpr int kMaxScoringSteps = 200;
// The squared distance to the mode, in standard deviations, that is close enough.
constexpr double kCloseToMode = 1e-4;

// Tries `step` at halving lengths, a batch at a time. Gives nothing where none climbs.
Task<absl::StatusOr<std::optional<Eigen::VectorXd>>> Climb(Model& model, const Evaluated& from,
                                                           const Eigen::VectorXd& step,
                                                           Call& call) {
  constexpr int kLengths = 8;
  for (int longest = 2; longest > -100; longest -= kLengths) {
    Eigen::MatrixXd points(step.size(), kLengths);
    for (int i = 0; i < kLengths; ++i)
      points.col(i) = from.points + std::ldexp(1.0, longest - i) * step;
    COUPLET_CO_ASSIGN(const Evaluated tried,
                      co_await EvaluateColumns(model, points, Derivatives::kNone, call));
    Eigen::Index best = 0;
    if (tried.log_density.maxCoeff(&best) > from.log_density[0]) {
      co_return std::optional<Eigen::VectorXd>(points.col(best));
    }
  }
  co_return std::optional<Eigen::VectorXd>();
}

}  // namespace

Task<absl::StatusOr<Guess>> GuessByLaplace(Model& model, int dimension, Call& call) {
  Guess guess{Eigen::VectorXd::Zero(dimension)};
  for (int step = 0; step < kMaxScoringSteps; ++step) {
    const Eigen::MatrixXd point = guess.mean;
    COUPLET_CO_ASSIGN(const Evaluated at,
                      co_await EvaluateColumns(model, point, Derivatives::kMetric, call));
    if (at.log_density[0] == -INFINITY) {
      co_return Invalid(
          "target.regression overflows on the way to its mode; rescale the design and "
          "the response, or give the start, the step size and the preconditioner");
    }
    Eigen::MatrixXd inverse_root = Eigen::MatrixXd::Identity(dimension, dimension);
    const Eigen::MatrixXd root = RootOf(at.metric.reshaped(dimension, dimension));
    root.triangularView<Eigen::Lower>().solveInPlace(inverse_root);
    guess.local = guess.covariance = CovarianceOf(inverse_root.transpose());
    const Eigen::VectorXd direction = Colour(guess.covariance, at.gradient);
    if (direction.dot(at.gradient.col(0)) < kCloseToMode) break;
    COUPLET_CO_ASSIGN(const auto higher, co_await Climb(model, at, direction, call));
    if (!higher) break;
    guess.mean = *higher;
  }
  co_return guess;
}

}  // namespace couplet
