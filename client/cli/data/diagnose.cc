#include "client/cli/data/diagnose.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "absl/strings/str_cat.h"
#include "client/cli/data/text.h"

namespace couplet::cli {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
// The row-major design, seen with one column an observation.
using Observations = Eigen::Map<const MatrixXd>;

// The share of a predictor's variance that the others may leave unexplained.
constexpr double kCollinear = 1e-6;

// The lower triangle of the sum of weight * x * x^T.
MatrixXd WeightedGram(const Observations& x, const VectorXd& weights) {
  MatrixXd gram = MatrixXd::Zero(x.rows(), x.rows());
  constexpr Index kBlock = 512;
  for (Index first = 0; first < x.cols(); first += kBlock) {
    const Index count = std::min(kBlock, x.cols() - first);
    const MatrixXd scaled =
        x.middleCols(first, count) * weights.segment(first, count).cwiseSqrt().asDiagonal();
    gram.selfadjointView<Eigen::Lower>().rankUpdate(scaled);
  }
  return gram;
}

// The predictors that play a part in a combination.
std::string NamesIn(const VectorXd& combination, const Design& design) {
  const Index count = std::min<Index>(combination.size(), design.predictors.size());
  const double largest = combination.head(count).cwiseAbs().maxCoeff();
  std::vector<std::string> names;
  for (Index j = 0; j < count; ++j) {
    if (std::abs(combination[j]) > 1e-3 * largest) {
      names.push_back(Quoted(design.predictors[j].name));
    }
  }
  return Listed(names);
}

// Factorises the correlations in the file's order, so that the later column gets the blame.
void FindCollinear(const Observations& x, const Design& design, Notes& warnings) {
  const MatrixXd correlation = WeightedGram(x, VectorXd::Constant(x.cols(), 1.0 / x.cols()));
  MatrixXd factor = MatrixXd::Identity(x.rows(), x.rows());
  VectorXd kept = VectorXd::Zero(x.rows());
  for (Index j = 0; j + 1 < x.rows(); ++j) {
    VectorXd row = correlation.row(j).head(j).transpose().cwiseProduct(kept.head(j));
    factor.topLeftCorner(j, j).triangularView<Eigen::Lower>().solveInPlace(row);
    const double unexplained = 1 - row.squaredNorm();
    if (unexplained > kCollinear) {
      factor.row(j).head(j) = row.transpose();
      factor(j, j) = std::sqrt(unexplained);
      kept[j] = 1;
      continue;
    }
    factor.topLeftCorner(j, j).transpose().triangularView<Eigen::Upper>().solveInPlace(row);
    warnings.push_back(absl::StrCat(
        Quoted(design.predictors[j].name), " is collinear with ", NamesIn(row, design),
        ". The data cannot tell their effects apart, so the prior does. Leave one out with "
        "--exclude."));
  }
}

// Whether the classes overlap in at most one value of predictor j.
bool SeparatesAlone(const Observations& x, Index j, const Design& design) {
  std::array<double, 2> least = {HUGE_VAL, HUGE_VAL};
  std::array<double, 2> most = {-HUGE_VAL, -HUGE_VAL};
  for (Index i = 0; i < x.cols(); ++i) {
    const auto outcome = static_cast<size_t>(design.outcomes[i]);
    least[outcome] = std::min(least[outcome], x(j, i));
    most[outcome] = std::max(most[outcome], x(j, i));
  }
  return most[0] <= least[1] || most[1] <= least[0];
}

// Newton's method on the likelihood either converges, or comes to step along a direction that makes
// no observation less likely. Such a direction proves separation.
std::optional<VectorXd> SeparatingDirection(const Observations& x, const Design& design) {
  const VectorXd signs =
      2 * Eigen::Map<const VectorXd>(design.outcomes.data(), x.cols()).array() - 1;
  VectorXd margins = VectorXd::Zero(x.cols());
  VectorXd position = VectorXd::Zero(x.rows());
  for (int iteration = 0; iteration < 40; ++iteration) {
    const VectorXd misses = margins.unaryExpr([](double m) { return 1 / (1 + std::exp(m)); });
    MatrixXd information = WeightedGram(x, misses - misses.cwiseAbs2());
    information.diagonal().array() += 1e-12 * x.cols();  // for collinear columns
    const VectorXd gradient = x * signs.cwiseProduct(misses);
    VectorXd step = information.ldlt().solve(gradient);
    const VectorXd gains = signs.cwiseProduct(x.transpose() * step);
    if (!(gains.cwiseAbs().maxCoeff() > 1e-2)) break;
    if (gains.minCoeff() > -1e-6 * gains.maxCoeff()) return step;
    position += step;
    margins += gains;
    if (margins.minCoeff() > 0) return position;
  }
  return std::nullopt;
}

void FindSeparation(const Observations& x, const Design& design, Notes& warnings) {
  VectorXd alone(x.rows() - 1);
  for (Index j = 0; j < alone.size(); ++j) alone[j] = SeparatesAlone(x, j, design) ? 1 : 0;
  const std::optional<VectorXd> direction = alone.any() ? alone : SeparatingDirection(x, design);
  if (!direction) return;
  warnings.push_back(absl::StrCat(
      "The classes of ", Quoted(design.response.name), " are separated by ",
      alone.any() ? "" : "a combination of ", NamesIn(*direction, design),
      ": some rows are predicted perfectly. The prior alone keeps such a coefficient finite, so "
      "its size follows --prior-variance."));
}

}  // namespace

Notes Diagnose(const Design& design) {
  if (design.predictors.empty()) return {};
  if (design.columns() >= design.rows()) {
    return {absl::StrCat("There are ", Counted(design.columns(), "coefficient"), " and only ",
                         Counted(design.rows(), "row"), ", so the results rest on the prior.")};
  }
  Notes warnings;
  const Observations x(design.matrix.data(), design.columns(), design.rows());
  FindCollinear(x, design, warnings);
  if (design.model == Model::kLogistic) FindSeparation(x, design, warnings);
  return warnings;
}

}  // namespace couplet::cli
