#include "core/coupling/gaussian/cholesky.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/Jacobi>
#include <cmath>
#include <optional>

#include "core/base/status.h"

namespace couplet {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// All three are in units of correlation, so they do not depend on the coordinates' scales.
// Asymmetry or indefiniteness this small is what float32, or inverting a matrix, leaves behind.
constexpr double kRounding = 1e-4;
// Rounding a singular matrix leaves eigenvalues near 1e-16, while a condition number of 1e12
// leaves none below 1e-12.
constexpr double kLeastEigenvalue = 2e-14;
constexpr double kSuspectPivot = 1e-6;

// Eigen blocks its sums by the caches that it finds. Fixed sizes give replicas on different
// processors the same bits.
[[maybe_unused]] const bool kCachesFixed =
    (Eigen::setCpuCacheSizes(32 << 10, 512 << 10, 4 << 20), true);

absl::StatusOr<MatrixXd> Correlation(std::span<const double> matrix, const VectorXd& scales) {
  const Index d = scales.size();
  MatrixXd correlation(d, d);
  for (Index i = 0; i < d; ++i) {
    for (Index j = 0; j <= i; ++j) {
      const double below = matrix[i * d + j];
      const double above = matrix[j * d + i];
      const double scale = scales[i] * scales[j];
      if (std::abs(below - above) > kRounding * scale) {
        return Invalid("is not symmetric: entry [", i, ", ", j, "] is ", below, " but [", j, ", ",
                       i, "] is ", above);
      }
      if (std::abs(below) > (1 + kRounding) * scale) {
        return Invalid("is not positive definite: entry [", i, ", ", j, "] is ", below,
                       ", which is a correlation beyond 1");
      }
      correlation(i, j) = correlation(j, i) = scale > 0 ? (below + above) / 2 / scale : 0;
    }
  }
  return correlation;
}

// A singular matrix may pass for definite, with a last pivot well above its least eigenvalue.
// Inverse iteration finds that eigenvalue.
bool IsDefinite(const Eigen::LLT<MatrixXd>& cholesky) {
  if (cholesky.info() != Eigen::Success) return false;
  Index weakest = 0;
  const double pivot = cholesky.matrixLLT().diagonal().cwiseAbs2().minCoeff(&weakest);
  if (pivot > kSuspectPivot) return true;
  const VectorXd direction = cholesky.solve(VectorXd::Unit(cholesky.rows(), weakest)).normalized();
  const VectorXd image = cholesky.solve(direction);
  return image.norm() < 1 / kLeastEigenvalue;
}

// A lower factor of a semidefinite matrix, or nothing if it is indefinite.
std::optional<MatrixXd> SemidefiniteFactor(MatrixXd rest) {
  const Index d = rest.rows();
  MatrixXd factor = MatrixXd::Zero(d, d);
  Index rank = 0;
  for (Index pivot = 0; rank < d; ++rank) {
    const double variance = rest.diagonal().maxCoeff(&pivot);
    // In a semidefinite matrix no entry exceeds the largest on the diagonal, unless it is rounding.
    if (variance < kLeastEigenvalue || rest.col(pivot).cwiseAbs().maxCoeff() > 1.01 * variance)
      break;
    factor.col(rank) = rest.col(pivot) / std::sqrt(variance);
    for (Index j = 0; j < d; ++j) rest.col(j) -= factor(j, rank) * factor.col(rank);
  }
  if (rest.cwiseAbs().maxCoeff() > kRounding) return std::nullopt;
  // Pivoting has left entries above the diagonal. Rotations clear them and keep the product.
  for (Index i = 0; i < rank; ++i) {
    for (Index j = i + 1; j < rank; ++j) {
      Eigen::JacobiRotation<double> rotation;
      rotation.makeGivens(factor(i, i), factor(i, j));
      factor.applyOnTheRight(i, j, rotation);
    }
    if (factor(i, i) < 0) factor.col(i) *= -1;
  }
  return factor;
}

// `reversed` factors a precision with its coordinates in reverse order. Reversing its transpose
// gives a lower K with K^T K the precision, so K^-1 is the covariance's lower factor.
MatrixXd FactorFromPrecision(const MatrixXd& reversed) {
  const MatrixXd root = reversed.transpose().reverse();
  MatrixXd factor = MatrixXd::Identity(root.rows(), root.cols());
  root.triangularView<Eigen::Lower>().solveInPlace(factor);
  return factor;
}

}  // namespace

absl::Status SingularError(bool is_precision) {
  if (is_precision) return Invalid("is singular; a precision must be positive definite");
  return Invalid(
      "is singular, so it has no density; only METHOD_COMMON_RANDOM, METHOD_ANTITHETIC and "
      "METHOD_INDEPENDENT take a covariance that is not positive definite");
}

absl::Status FactorizeSymmetric(std::span<const double> matrix, bool is_precision,
                                const FactorTarget& target) {
  const Index d = target.dimension;
  VectorXd scales(d);
  for (Index i = 0; i < d; ++i) scales[i] = std::sqrt(matrix[i * d + i]);
  COUPLET_ASSIGN(MatrixXd correlation, Correlation(matrix, scales));
  if (is_precision) correlation.reverseInPlace();

  const Eigen::LLT<MatrixXd> cholesky(correlation);
  MatrixXd factor;
  if (IsDefinite(cholesky)) {
    factor = cholesky.matrixL();
    if (is_precision) factor = FactorFromPrecision(factor);
  } else if (std::optional<MatrixXd> singular = SemidefiniteFactor(std::move(correlation))) {
    if (is_precision || !target.may_be_singular) return SingularError(is_precision);
    factor = *std::move(singular);
  } else {
    return Invalid("is not positive definite: it has a negative eigenvalue");
  }

  double* packed = target.packed;
  for (Index i = 0; i < d; ++i) {
    const double scale = is_precision ? 1 / scales[i] : scales[i];
    for (Index j = 0; j <= i; ++j) *packed++ = scale * factor(i, j);
  }
  return absl::OkStatus();
}

}  // namespace couplet
