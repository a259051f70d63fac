#include "core/chains/tuning/defaults.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace couplet {
namespace {

// Up to this, a plan spells a diagonal matrix out in full, as most clients expect.
constexpr int kMaxSpelledOutDimension = 128;

Array ToArray(const Eigen::MatrixXd& matrix, Shape shape) {
  return Array(std::vector<double>(matrix.data(), matrix.data() + matrix.size()), std::move(shape));
}

bool StaysDiagonal(const Eigen::MatrixXd& covariance) {
  return IsDiagonal(covariance) && covariance.rows() > kMaxSpelledOutDimension;
}

Array ToSquare(const Eigen::MatrixXd& covariance) {
  const Eigen::MatrixXd dense = Dense(covariance);
  return ToArray((dense + dense.transpose()) / 2, {dense.rows(), dense.rows()});
}

const Eigen::MatrixXd& ShapeFor(const Guess& guess, KernelType type) {
  return type == KernelType::kRandomWalk ? guess.covariance : guess.local;
}

}  // namespace

Gaussian DefaultStart(const Guess& guess, const CheckedTarget& target) {
  const int64_t d = guess.mean.size();
  if (guess.inside)
    return {ToArray(*guess.inside, {d}), Spread::kStdDev, ToArray(Eigen::VectorXd::Zero(d), {d})};
  // A chain that starts in a tail lighter than a Gaussian's can stick there, so the start is drawn
  // in a little. A mixture's must cover every mode.
  const bool exact = target.layout.kind == TargetKind::kMixture;
  const double shrink = exact ? 1 : 1 - std::min(0.5, 1 / std::sqrt(static_cast<double>(d)));
  const Eigen::MatrixXd covariance = shrink * shrink * guess.covariance;
  if (StaysDiagonal(covariance)) {
    return {ToArray(guess.mean, {d}), Spread::kStdDev, ToArray(covariance.cwiseSqrt(), {d})};
  }
  return {ToArray(guess.mean, {d}), Spread::kCovariance, ToSquare(covariance)};
}

Array DefaultPreconditioner(const Guess& guess, KernelType type) {
  const Eigen::MatrixXd& shape = ShapeFor(guess, type);
  return StaysDiagonal(shape) ? ToArray(shape, {shape.rows()}) : ToSquare(shape);
}

Stiffness MeasureStiffness(const Guess& guess, KernelType type,
                           const PackedGaussian& preconditioner) {
  const Eigen::MatrixXd root = RootOf(ShapeFor(guess, type));
  Eigen::MatrixXd relative = FactorOf(preconditioner);
  if (IsDiagonal(root) && IsDiagonal(relative)) {
    const Eigen::ArrayXd values = relative.cwiseQuotient(root).cwiseAbs2().col(0);
    return {values.mean(), values.square().mean(), values.cube().mean()};
  }
  relative = Dense(relative);
  Dense(root).triangularView<Eigen::Lower>().solveInPlace(relative);
  const Eigen::MatrixXd ratio = CovarianceOf(relative);
  const auto d = static_cast<double>(ratio.rows());
  return {ratio.trace() / d, ratio.squaredNorm() / d,
          Colour(ratio, ratio).cwiseProduct(ratio).sum() / d};
}

// The optimal scalings of Roberts, Gelman and Gilks, of Roberts and Rosenthal, and of Beskos and
// others. Adding to the dimension keeps the last two stable where it is low.
double DefaultStepSize(KernelType type, int dimension, const Stiffness& stiffness) {
  if (type == KernelType::kRandomWalk) return 2.38 / std::sqrt(dimension * stiffness.first);
  if (type == KernelType::kHmc) return 1.4 / std::pow((dimension + 4) * stiffness.second, 1.0 / 4);
  return 1.65 / std::pow((dimension + 3) * stiffness.third, 1.0 / 6);
}

uint32_t DefaultLeapfrogSteps(double step_size, const Stiffness& stiffness) {
  constexpr double kMost = 256;
  const double steps = std::numbers::pi / 2 / (step_size * std::sqrt(stiffness.first));
  return static_cast<uint32_t>(steps < kMost ? std::max(1.0, std::round(steps)) : kMost);
}

}  // namespace couplet
