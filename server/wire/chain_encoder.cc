#include "server/wire/chain_encoder.h"

#include <iterator>

namespace couplet::server {

template <typename Values, typename Message>
void ChainEncoder::Fill(const Values& values, const Shape& shape, Message* out) const {
  out->mutable_shape()->Add(shape.begin(), shape.end());
  if (raw_) {
    out->mutable_raw()->assign(reinterpret_cast<const char*>(values.data()),
                               values.size() * sizeof(values[0]));
  } else {
    out->mutable_values()->Add(values.begin(), values.end());
  }
}

Shape ChainEncoder::SecondMomentShape(Shape shape, int64_t dimension) const {
  shape.insert(shape.end(), estimate_.cross_moments ? 2 : 1, dimension);
  return shape;
}

void ChainEncoder::Encode(const Kernel& kernel, v1::Kernel& out) const {
  out.set_type(static_cast<v1::KernelType>(kernel.type));
  if (kernel.step_size) out.set_step_size(*kernel.step_size);
  if (const Array& matrix = kernel.preconditioner; matrix.present()) {
    Fill(matrix.values(), matrix.shape(), out.mutable_preconditioner());
  }
  out.set_leapfrog_steps(kernel.leapfrog_steps);
  out.set_full_kernel(kernel.full_kernel);
  v1::Coupling& coupling = *out.mutable_coupling();
  coupling.set_method(static_cast<v1::Method>(kernel.coupling.method));
  coupling.set_ensemble_size(kernel.coupling.ensemble_size);
  if (kernel.coupling.c) coupling.set_c(*kernel.coupling.c);
  coupling.set_envelope(static_cast<v1::Envelope>(kernel.coupling.envelope));
}

void ChainEncoder::Encode(const Gaussian& gaussian, v1::Gaussian& out) const {
  Fill(gaussian.mean.values(), gaussian.mean.shape(), out.mutable_mean());
  const auto spread = [&](v1::DoubleArray* array) {
    Fill(gaussian.spread.values(), gaussian.spread.shape(), array);
  };
  switch (gaussian.spread_kind) {
    case Spread::kCovariance:
      return spread(out.mutable_covariance());
    case Spread::kCholesky:
      return spread(out.mutable_cholesky());
    case Spread::kPrecision:
      return spread(out.mutable_precision());
    case Spread::kStdDev:
      return spread(out.mutable_std_dev());
  }
}

void ChainEncoder::Encode(const Plan& plan, v1::Plan& out) const {
  Encode(plan.kernel, *out.mutable_kernel());
  if (plan.start) Encode(*plan.start, *out.mutable_start());
  out.set_lag(plan.lag.value_or(0));
  if (!plan.estimate) return;
  v1::Estimate& estimate = *out.mutable_estimate();
  if (plan.estimate->burn_in) estimate.set_burn_in(*plan.estimate->burn_in);
  if (plan.estimate->length) estimate.set_length(*plan.estimate->length);
  estimate.set_signed_measure(plan.estimate->signed_measure);
  estimate.set_cross_moments(plan.estimate->cross_moments);
}

void ChainEncoder::Encode(const Replicates& replicates, v1::Replicates& out) const {
  const int64_t count = replicates.size();
  const int64_t dimension = replicates.dimension;
  out.set_first(replicates.first);
  Fill(replicates.meeting_times, {count}, out.mutable_meeting_times());
  Fill(replicates.met, {count}, out.mutable_met());
  Fill(replicates.costs, {count}, out.mutable_costs());
  Fill(replicates.nan_proposals, {count}, out.mutable_nan_proposals());
  if (!replicates.means.empty()) {
    Fill(replicates.means, {count, dimension}, out.mutable_means());
    Fill(replicates.second_moments, SecondMomentShape({count}, dimension),
         out.mutable_second_moments());
  }
  if (estimate_.signed_measure) {
    v1::SignedMeasure& measure = *out.mutable_signed_measure();
    const int64_t atoms = std::ssize(replicates.weights);
    Fill(replicates.measure_sizes, {count}, measure.mutable_sizes());
    Fill(replicates.atoms, {atoms, dimension}, measure.mutable_atoms());
    Fill(replicates.weights, {atoms}, measure.mutable_weights());
  }
}

void ChainEncoder::Encode(const Summary& summary, v1::Summary& out) const {
  out.set_replicates(summary.replicates);
  out.set_unmet(summary.unmet);
  out.set_mean_meeting_time(summary.mean_meeting_time);
  out.set_mean_cost(summary.mean_cost);
  out.set_nan_proposals(summary.nan_proposals);
  out.set_advice(summary.advice);
  if (const std::vector<double>& bound = summary.total_variation_bound; !bound.empty()) {
    Fill(bound, {std::ssize(bound)}, out.mutable_total_variation_bound());
  }
  if (summary.mean.empty()) return;
  const int64_t dimension = std::ssize(summary.mean);
  const Shape second = SecondMomentShape({}, dimension);
  Fill(summary.mean, {dimension}, out.mutable_mean());
  Fill(summary.mean_std_error, {dimension}, out.mutable_mean_std_error());
  Fill(summary.second_moment, second, out.mutable_second_moment());
  Fill(summary.second_moment_std_error, second, out.mutable_second_moment_std_error());
}

void ChainEncoder::Encode(const Evaluation& batch, v1::Evaluate& out) const {
  Fill(batch.points, {batch.count, batch.dimension}, out.mutable_points());
  out.set_want_gradient(!batch.gradient.empty());
  out.set_want_metric(!batch.metric.empty());
}

}  // namespace couplet::server
