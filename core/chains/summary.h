#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/chains/replicates.h"

namespace couplet {

// With an unmet replicate, or none at all, every vector is empty.
struct Summary {
  uint64_t replicates = 0;
  uint64_t unmet = 0;
  double mean_meeting_time = 0;
  double mean_cost = 0;
  uint64_t nan_proposals = 0;
  // E max(0, ceil((tau - lag - t) / lag)) for t = 0, 1, ..., down to its first 0 (Biswas, Jacob
  // and Vanetti). Empty at lag 0.
  std::vector<double> total_variation_bound;
  std::vector<double> mean;
  std::vector<double> mean_std_error;
  std::vector<double> second_moment;
  std::vector<double> second_moment_std_error;
  std::string advice;
};

// Sums replicates in their order, so the summary does not depend on how they were cut. A client
// that joins the ranges of several servers gets the bits of one server by the same arithmetic.
class Summarizer {
 public:
  explicit Summarizer(uint32_t lag) : lag_(lag) {}

  void Add(const Replicates& replicates);
  Summary Finish() const;

 private:
  // Sums of differences from the first row, which keeps the variance accurate far from 0.
  struct Columns {
    void Add(const std::vector<double>& rows, int64_t count);
    void Finish(double count, std::vector<double>& mean, std::vector<double>& std_error) const;

    std::vector<double> origin;
    std::vector<double> sum;
    std::vector<double> sum_of_squares;
  };

  std::vector<double> TotalVariationBound() const;

  uint32_t lag_;
  uint64_t replicates_ = 0;
  uint64_t unmet_ = 0;
  uint64_t total_time_ = 0;
  uint64_t total_cost_ = 0;
  uint64_t nan_proposals_ = 0;
  std::map<int32_t, uint64_t> replicates_by_time_;
  Columns means_;
  Columns second_moments_;
};

}  // namespace couplet
