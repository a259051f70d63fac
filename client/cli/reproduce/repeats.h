#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "client/cli/view/sheet.h"
#include "client/cli/view/statistics.h"

namespace couplet::cli {

// One figure from each repeat of an experiment.
class Repeats {
 public:
  static void AppendHeader(const std::string& name, std::vector<std::string>& header) {
    header.insert(header.end(), {name, name + "_std_error", name + "_low", name + "_high"});
  }

  void Add(double value) { values_.push_back(value); }

  // The mean, its standard error, and the range of the middle 95% of the repeats.
  void AppendTo(std::vector<Entry>& row) const {
    const Moments moments = Moments::Of(values_);
    row.insert(row.end(), {moments.mean(), moments.std_error(), Quantile(0.025), Quantile(0.975)});
  }

  const std::vector<double>& values() const { return values_; }

  double Quantile(double share) const {
    std::vector<double> sorted = values_;
    std::sort(sorted.begin(), sorted.end());
    return sorted[static_cast<size_t>(share * static_cast<double>(sorted.size()))];
  }

 private:
  std::vector<double> values_;
};

}  // namespace couplet::cli
