#include "client/cli/view/axis.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace couplet::cli {

Axis::Axis(std::vector<double> values, bool logarithmic) : logarithmic_(logarithmic) {
  std::erase_if(values, [this](double value) { return !CanShow(value); });
  if (values.empty()) values = {1};
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  low_ = Scaled(values.front());
  high_ = Scaled(values.back());
  const double size = std::max(std::abs(low_), std::abs(high_));
  const double margin = high_ - low_ > 1e-12 * size ? (high_ - low_) / 25 : std::max(size / 4, 0.5);
  low_ -= margin;
  high_ += margin;
  if (logarithmic_) {
    FindLogarithmicTicks(values);
  } else {
    FindLinearTicks();
  }
}

bool Axis::CanShow(double value) const { return std::abs(Scaled(value)) < 1e300; }

double Axis::Scaled(double value) const { return logarithmic_ ? std::log10(value) : value; }

double Axis::Share(double value) const { return (Scaled(value) - low_) / (high_ - low_); }

void Axis::FindLinearTicks() {
  const double rough = (high_ - low_) / 6;
  const double power = std::pow(10, std::floor(std::log10(rough)));
  const double step = power * (rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
  const double first = std::ceil(low_ / step);
  for (int i = 0; i < 8 && (first + i) * step <= high_; ++i) ticks_.push_back((first + i) * step);
}

void Axis::FindLogarithmicTicks(const std::vector<double>& values) {
  // A short grid of whole numbers, such as ensemble sizes, marks itself.
  const auto is_whole = [](double value) { return value == std::floor(value); };
  if (values.size() <= 10 && std::all_of(values.begin(), values.end(), is_whole)) {
    ticks_ = values;
    return;
  }
  const double decades = high_ - low_;
  std::vector<double> leads = {1};
  if (decades < 2.5) leads = {1, 2, 5};
  if (decades < 0.8) leads = {1, 1.2, 1.5, 2, 3, 4, 5, 6, 8};
  const int stride = 1 + static_cast<int>(decades / 8);
  for (auto power = static_cast<int>(std::floor(low_)); power <= high_; power += stride) {
    for (const double lead : leads) {
      const double tick = lead * std::pow(10, power);
      if (Share(tick) >= 0 && Share(tick) <= 1) ticks_.push_back(tick);
    }
  }
  if (ticks_.size() < 2) ticks_ = {values.front(), values.back()};
}

std::string Axis::Label(double tick) const {
  // Enough digits to tell neighbours apart, when the range is narrow and far from 0.
  const double narrowness = logarithmic_ ? 1 : std::max(std::abs(tick) / (high_ - low_), 1.0);
  const int least = std::abs(tick) >= 1000 && std::abs(tick) < 1e6 ? 6 : 3;
  const int digits = std::max(least, static_cast<int>(std::log10(narrowness)) + 3);
  return absl::StrReplaceAll(absl::StrFormat("%.*g", digits, tick + 0.0),
                             {{"e+0", "e"}, {"e+", "e"}, {"e-0", "e−"}, {"-", "−"}});
}

}  // namespace couplet::cli
