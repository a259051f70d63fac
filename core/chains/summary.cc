#include "core/chains/summary.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace couplet {

void Summarizer::Columns::Add(const std::vector<double>& rows, int64_t count) {
  if (rows.empty()) return;
  const size_t width = rows.size() / count;
  if (origin.empty()) {
    origin.assign(rows.data(), rows.data() + width);
    sum.resize(width);
    sum_of_squares.resize(width);
  }
  for (size_t row = 0; row < rows.size(); row += width) {
    for (size_t i = 0; i < width; ++i) {
      const double difference = rows[row + i] - origin[i];
      sum[i] += difference;
      sum_of_squares[i] += difference * difference;
    }
  }
}

void Summarizer::Columns::Finish(double count, std::vector<double>& mean,
                                 std::vector<double>& std_error) const {
  for (size_t i = 0; i < origin.size(); ++i) {
    mean.push_back(origin[i] + sum[i] / count);
    const double scatter = std::max(sum_of_squares[i] - sum[i] * sum[i] / count, 0.0);
    std_error.push_back(count > 1 ? std::sqrt(scatter / (count - 1) / count)
                                  : std::numeric_limits<double>::quiet_NaN());
  }
}

void Summarizer::Add(const Replicates& replicates) {
  for (int64_t i = 0; i < replicates.size(); ++i) {
    ++replicates_by_time_[replicates.meeting_times[i]];
    unmet_ += replicates.met[i] == 0 ? 1 : 0;
    total_time_ += replicates.meeting_times[i];
    total_cost_ += replicates.costs[i];
    nan_proposals_ += replicates.nan_proposals[i];
  }
  replicates_ += replicates.size();
  means_.Add(replicates.means, replicates.size());
  second_moments_.Add(replicates.second_moments, replicates.size());
}

// ceil((tau - lag - t) / lag) counts the j >= 0 with tau - lag > t + j * lag. So the total at t is
// the number of replicates with tau - lag > t, plus the total at t + lag.
std::vector<double> Summarizer::TotalVariationBound() const {
  const int64_t last = int64_t{replicates_by_time_.rbegin()->first} - lag_;
  std::vector<double> bound(std::max<int64_t>(last, 0) + 1);
  auto longer = replicates_by_time_.rbegin();
  double apart = 0;
  for (int64_t t = last - 1; t >= 0; --t) {
    for (; longer != replicates_by_time_.rend() && longer->first > t + lag_; ++longer) {
      apart += static_cast<double>(longer->second);
    }
    bound[t] = apart + (t + lag_ < last ? bound[t + lag_] : 0);
  }
  for (double& total : bound) total /= static_cast<double>(replicates_);
  return bound;
}

Summary Summarizer::Finish() const {
  Summary summary{.replicates = replicates_, .unmet = unmet_, .nan_proposals = nan_proposals_};
  if (replicates_ == 0) return summary;
  const auto count = static_cast<double>(replicates_);
  summary.mean_meeting_time = static_cast<double>(total_time_) / count;
  summary.mean_cost = static_cast<double>(total_cost_) / count;
  if (unmet_ > 0) {
    summary.advice =
        "Some chains did not meet, and leaving them out would bias the rest, so there is no "
        "estimate and no bound. Raise max_iterations, leave the step size and the start to be "
        "tuned, or reparametrise the model. Well-separated modes also keep chains apart.";
    return summary;
  }
  if (lag_ > 0) summary.total_variation_bound = TotalVariationBound();
  means_.Finish(count, summary.mean, summary.mean_std_error);
  second_moments_.Finish(count, summary.second_moment, summary.second_moment_std_error);
  return summary;
}

}  // namespace couplet
