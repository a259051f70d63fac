// An ensemble of MALA or random-walk chains that adapt together. It only has to find the target and
// its shape, so it is free to copy good chains over bad ones.
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <vector>

#include "core/base/status.h"
#include "core/chains/tuning/guess.h"
#include "core/random/random.h"

namespace couplet {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

// The covariance of vectors that arrive as batches of columns.
class Scatter {
 public:
  explicit Scatter(const MatrixXd& like)
      : sum_(VectorXd::Zero(like.rows())), products_(MatrixXd::Zero(like.rows(), like.cols())) {}

  void Add(const MatrixXd& columns) {
    if (count_ == 0) origin_ = columns.rowwise().mean();
    const MatrixXd centred = columns.colwise() - origin_;
    count_ += static_cast<double>(columns.cols());
    sum_ += centred.rowwise().sum();
    products_ += Outer(centred);
  }

  VectorXd Mean() const { return origin_ + sum_ / count_; }

  // Correlations are shrunk, since the vectors may be few. Later rounds restore the real ones.
  MatrixXd Covariance() const {
    MatrixXd covariance = products_ / count_ - Outer(sum_ / count_);
    if (IsDiagonal(covariance)) return covariance.cwiseMax(0);
    const VectorXd variances = covariance.diagonal().cwiseMax(0);
    covariance *= 0.8;
    covariance.diagonal() = variances;
    return covariance;
  }

 private:
  MatrixXd Outer(const MatrixXd& columns) const {
    if (IsDiagonal(products_)) return columns.rowwise().squaredNorm();
    return columns * MatrixXd(columns.transpose());
  }

  double count_ = 0;
  VectorXd origin_;
  VectorXd sum_;
  MatrixXd products_;
};

// A factor of the M with M * slopes * M = states. For a Gaussian that is its covariance, however
// the states are spread, so the shape is learnt long before the chains converge.
MatrixXd BalancingFactor(const MatrixXd& states, MatrixXd slopes) {
  // A flat stretch has no curvature to measure, so growth is capped.
  constexpr double kLeastCurvature = 1e-4;
  if (IsDiagonal(states)) {
    return states.cwiseQuotient(slopes + kLeastCurvature * states).cwiseSqrt().cwiseSqrt();
  }
  slopes.diagonal() += kLeastCurvature * states.diagonal();
  const MatrixXd root = RootOf(slopes);
  const Eigen::SelfAdjointEigenSolver<MatrixXd> eigen(
      Colour(root.transpose(), Colour(states, root)));
  MatrixXd factor =
      eigen.eigenvectors() * eigen.eigenvalues().cwiseAbs().cwiseSqrt().cwiseSqrt().asDiagonal();
  root.transpose().triangularView<Eigen::Upper>().solveInPlace(factor);
  return factor;
}

class WarmUp {
 public:
  WarmUp(Model& model, const CheckedTarget& target, uint64_t seed, Call& call)
      : model_(model),
        call_(call),
        random_(seed, 0),
        d_(target.layout.dimension),
        climbs_(target.derivatives != Derivatives::kNone),
        dense_(d_ <= (climbs_ ? 128 : 64)),
        chains_(dense_ ? std::clamp(4 * d_, 64, 256) : (d_ <= 2048 ? 64 : 16)),
        factor_(dense_ ? MatrixXd(MatrixXd::Identity(d_, d_)) : MatrixXd::Ones(d_, 1)),
        step_size_(UsualStepSize()) {}

  Task<absl::StatusOr<Guess>> Run(const std::optional<PackedGaussian>& start) {
    constexpr int kMaxRounds = 150;
    constexpr int kSettledRounds = 3;
    COUPLET_CO_TRY(co_await FindSupport(start));
    const int steps = climbs_ ? 8 : std::min(20 + 4 * d_, 400);
    for (int round = 0, settled = 0; round < kMaxRounds && settled < kSettledRounds; ++round) {
      const bool replaced = ReplaceStragglers();
      const double before = now_.log_density.mean();
      COUPLET_CO_ASSIGN(const double change, co_await Round(steps));
      const double drift = std::abs(now_.log_density.mean() - before);
      settled = !replaced && change < 0.3 && drift < 0.5 * std::sqrt(d_) ? settled + 1 : 0;
    }
    ReplaceStragglers();
    COUPLET_CO_TRY((co_await Round(5 * steps)).status());

    const MatrixXd covariance = CovarianceOf(factor_);
    Guess guess{mean_, covariance, covariance};
    const MatrixXd wide = Colour(3 * factor_, Noise()).colwise() + mean_;
    COUPLET_CO_TRY((co_await Evaluate(wide)).status());
    if (saw_outside_) guess.inside = now_.points.col(ByDensity()[chains_ / 2]);
    co_return guess;
  }

 private:
  double UsualStepSize() const {
    return climbs_ ? 1.6 / std::pow(d_ + 2, 1.0 / 6) : 2.4 / std::sqrt(d_);
  }

  MatrixXd Noise() {
    MatrixXd noise(d_, chains_);
    for (double& entry : noise.reshaped()) entry = random_.Normal();
    return noise;
  }

  // Gradients in the coordinates of the factor.
  MatrixXd Slopes(const Evaluated& at) const {
    if (!climbs_) return MatrixXd::Zero(d_, chains_);
    return Colour(dense_ ? MatrixXd(factor_.transpose()) : factor_, at.gradient);
  }

  Task<absl::StatusOr<Evaluated>> Evaluate(const MatrixXd& points) {
    const Derivatives wanted = climbs_ ? Derivatives::kGradient : Derivatives::kNone;
    COUPLET_CO_ASSIGN(Evaluated at, co_await EvaluateColumns(model_, points, wanted, call_));
    saw_outside_ = saw_outside_ || at.log_density.minCoeff() == -INFINITY;
    co_return at;
  }

  // Without a start it looks near 0, then among positive points, then on other scales.
  Task<absl::Status> FindSupport(const std::optional<PackedGaussian>& start) {
    for (const double scale : {1.0, 0.1, 10.0, 1e-3, 1e3}) {
      for (const bool positive : {false, true}) {
        MatrixXd points = Noise();
        if (start) {
          points = Colour(FactorOf(*start), points).colwise() +
                   Eigen::Map<const VectorXd>(start->mean.data(), d_);
        } else {
          points = scale * (positive ? MatrixXd(points.cwiseAbs()) : points);
        }
        COUPLET_CO_ASSIGN(now_, co_await Evaluate(points));
        if (now_.log_density.maxCoeff() > -INFINITY) co_return absl::OkStatus();
      }
    }
    co_return Invalid(start ? "start is outside the target's support"
                            : "tuning found no point in the target's support",
                      ": the log density is -infinity or NaN, or its gradient is not finite, "
                      "wherever it was tried; give a start within the support");
  }

  // The chains, best first.
  std::vector<int> ByDensity() const {
    std::vector<int> order(chains_);
    for (int i = 0; i < chains_; ++i) order[i] = i;
    std::ranges::stable_sort(order, std::greater(), [this](int i) { return now_.log_density[i]; });
    return order;
  }

  void CopyChain(const Evaluated& from, int source, int chain) {
    now_.points.col(chain) = from.points.col(source);
    now_.log_density[chain] = from.log_density[source];
    now_.gradient.col(chain) = from.gradient.col(source);
  }

  // Replaces the chains that are outside the support, or far below the median of those inside.
  bool ReplaceStragglers() {
    const std::vector<int> order = ByDensity();
    const auto inside = static_cast<int>((now_.log_density.array() > -INFINITY).count());
    const double floor = now_.log_density[order[(inside - 1) / 2]] - 15 - 5 * std::sqrt(d_);
    const auto kept = static_cast<int>((now_.log_density.array() >= floor).count());
    for (int i = kept; i < chains_; ++i) CopyChain(now_, order[i % kept], order[i]);
    return kept < chains_;
  }

  Task<absl::Status> Step() {
    const MatrixXd noise = Noise();
    const MatrixXd push = noise + step_size_ / 2 * Slopes(now_);
    const MatrixXd points = now_.points + Colour(step_size_ * factor_, push);
    COUPLET_CO_ASSIGN(const Evaluated next, co_await Evaluate(points));
    const MatrixXd back = push + step_size_ / 2 * Slopes(next);
    double acceptance = 0;
    for (int i = 0; i < chains_; ++i) {
      const double chance =
          portable::Chance(next.log_density[i] - now_.log_density[i] +
                           (noise.col(i).squaredNorm() - back.col(i).squaredNorm()) / 2);
      acceptance += chance / chains_;
      if (random_.Uniform() < chance) CopyChain(next, i, i);
    }
    const double aim = climbs_ ? 0.6 : 0.3;
    step_size_ *= acceptance < 0.01 ? 0.2 : std::exp(acceptance - aim);
    // A longer step along the gradient overshoots a Gaussian's mean, though it is still accepted.
    step_size_ = std::clamp(step_size_, 1e-30, climbs_ ? 1.4 : 1e3);
    co_return absl::OkStatus();
  }

  // Takes steps and fits the factor to them. Returns the largest change in a log scale.
  Task<absl::StatusOr<double>> Round(int steps) {
    const VectorXd origin = now_.points.col(0);
    Scatter states(factor_);
    Scatter slopes(factor_);
    for (int step = 0; step < steps; ++step) {
      COUPLET_CO_TRY(co_await Step());
      if (step < steps / 4) continue;
      MatrixXd standard = now_.points.colwise() - origin;
      if (dense_)
        factor_.triangularView<Eigen::Lower>().solveInPlace(standard);
      else
        standard = Colour(factor_.cwiseInverse(), standard);
      states.Add(standard);
      if (climbs_) slopes.Add(Slopes(now_));
    }
    mean_ = origin + Colour(factor_, states.Mean());
    const MatrixXd change = climbs_ ? BalancingFactor(states.Covariance(), slopes.Covariance())
                                    : RootOf(states.Covariance());
    const VectorXd scales = change.rowwise().norm();
    const MatrixXd factor = RootOf(CovarianceOf(Colour(factor_, change)));
    // Chains that have not moved, or have run off, say nothing about the shape.
    const VectorXd widths = factor.rowwise().norm();
    if (!factor.allFinite() || widths.minCoeff() < 1e-100 || widths.maxCoeff() > 1e100)
      co_return INFINITY;
    factor_ = factor;
    step_size_ = std::min(UsualStepSize(), step_size_ / scales.minCoeff());
    co_return scales.array().log().abs().maxCoeff();
  }

  Model& model_;
  Call& call_;
  Random random_;
  int d_;
  bool climbs_;
  bool dense_;
  int chains_;
  MatrixXd factor_;
  double step_size_;
  VectorXd mean_;
  Evaluated now_;
  bool saw_outside_ = false;
};

}  // namespace

Task<absl::StatusOr<Guess>> GuessByWarmUp(Model& model, const CheckedTarget& target,
                                          const std::optional<PackedGaussian>& start, uint64_t seed,
                                          Call& call) {
  WarmUp warm_up(model, target, seed, call);
  co_return co_await warm_up.Run(start);
}

}  // namespace couplet
