#pragma once

#include <string>
#include <vector>

namespace couplet::cli {

// The range and ticks of one side of a plot.
class Axis {
 public:
  // Covers those of `values` that it can show.
  Axis(std::vector<double> values, bool logarithmic);

  bool CanShow(double value) const;
  // From 0 at the low end to 1 at the high end.
  double Share(double value) const;
  const std::vector<double>& ticks() const { return ticks_; }
  std::string Label(double tick) const;

 private:
  double Scaled(double value) const;
  void FindLinearTicks();
  void FindLogarithmicTicks(const std::vector<double>& values);

  bool logarithmic_;
  double low_ = 0;
  double high_ = 1;
  std::vector<double> ticks_;
};

}  // namespace couplet::cli
