#include "client/cpp/chain_join.h"

#include "client/cpp/arrays.h"
#include "core/base/status.h"

namespace couplet::client {
namespace {

// Copies `count` rows. Fails unless they are as wide as the `earlier` rows that `out` held.
template <typename Array, typename T>
bool CopyRows(const Array& array, size_t count, size_t earlier, std::vector<T>& out) {
  const auto values = View(array);
  if (values.size() % count != 0 || values.size() * earlier != out.size() * count) return false;
  out.assign(values.begin(), values.end());
  return true;
}

}  // namespace

absl::Status ChainJoiner::Add(const v1::RunChainsResponse& event) {
  if (event.has_plan()) {
    result_.plan = event.plan();
    summarizer_.emplace(event.plan().lag());
  } else if (event.has_replicates()) {
    COUPLET_TRY(Count(event.replicates()));
  } else {
    result_.summary = event.summary();
    summarized_ = true;
  }
  return observer_ ? observer_(event) : absl::OkStatus();
}

absl::StatusOr<ChainResult> ChainJoiner::Finish() {
  if (!summarized_ && latest_.size() > 0) {
    v1::RunChainsResponse event;
    *event.mutable_summary() = Summarize();
    COUPLET_TRY(Add(event));
  }
  return std::move(result_);
}

absl::Status ChainJoiner::Count(const v1::Replicates& replicates) {
  const size_t count = View(replicates.meeting_times()).size();
  if (count == 0) return absl::OkStatus();
  const size_t earlier = latest_.size();
  const auto copy = [&](const auto& array, auto& out) {
    return CopyRows(array, count, earlier, out);
  };
  const auto copy_one_each = [&](const auto& array, auto& out) {
    return copy(array, out) && out.size() == count;
  };
  if (!copy_one_each(replicates.meeting_times(), latest_.meeting_times) ||
      !copy_one_each(replicates.met(), latest_.met) ||
      !copy_one_each(replicates.costs(), latest_.costs) ||
      !copy_one_each(replicates.nan_proposals(), latest_.nan_proposals) ||
      !copy(replicates.means(), latest_.means) ||
      !copy(replicates.second_moments(), latest_.second_moments)) {
    return absl::DataLossError("the server sent replicates whose arrays do not agree in size");
  }
  const auto& shape = replicates.second_moments().shape();
  if (!shape.empty()) moment_shape_.assign(shape.begin() + 1, shape.end());
  summarizer_->Add(latest_);
  return absl::OkStatus();
}

v1::Summary ChainJoiner::Summarize() const {
  const Summary summary = summarizer_->Finish();
  v1::Summary out;
  out.set_replicates(summary.replicates);
  out.set_unmet(summary.unmet);
  out.set_mean_meeting_time(summary.mean_meeting_time);
  out.set_mean_cost(summary.mean_cost);
  out.set_nan_proposals(summary.nan_proposals);
  out.set_advice(summary.advice);
  const auto fill = [&](const std::vector<double>& values, auto field, std::vector<int32_t> shape) {
    if (values.empty()) return;
    if (shape.empty()) shape.push_back(static_cast<int32_t>(values.size()));
    v1::DoubleArray& array = *(out.*field)();
    array = MakeArray(raw_ ? std::span(values) : std::span<const double>(), shape);
    if (!raw_) array.mutable_values()->Assign(values.begin(), values.end());
  };
  fill(summary.total_variation_bound, &v1::Summary::mutable_total_variation_bound, {});
  fill(summary.mean, &v1::Summary::mutable_mean, {});
  fill(summary.mean_std_error, &v1::Summary::mutable_mean_std_error, {});
  fill(summary.second_moment, &v1::Summary::mutable_second_moment, moment_shape_);
  fill(summary.second_moment_std_error, &v1::Summary::mutable_second_moment_std_error,
       moment_shape_);
  return out;
}

}  // namespace couplet::client
