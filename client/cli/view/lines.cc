#include "client/cli/view/lines.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_replace.h"

namespace couplet::cli {
namespace {

// Empty if there is no such column.
std::vector<double> NumbersIn(const Sheet& sheet, const std::string& name) {
  std::vector<double> numbers;
  const size_t column = sheet.Column(name);
  if (column == sheet.header.size()) return numbers;
  numbers.reserve(sheet.rows.size());
  for (const auto& row : sheet.rows) numbers.push_back(row[column].number.value_or(NAN));
  return numbers;
}

Series SeriesOf(const Sheet& sheet, const Lines& lines) {
  Series series{.mark = lines.mark,
                .x = NumbersIn(sheet, lines.x),
                .y = NumbersIn(sheet, lines.y),
                .low = NumbersIn(sheet, lines.y + "_low"),
                .high = NumbersIn(sheet, lines.y + "_high")};
  if (!series.low.empty() || lines.mark == Mark::kPoints) return series;
  const std::vector<double> errors = NumbersIn(sheet, lines.y + "_std_error");
  for (size_t i = 0; i < errors.size(); ++i) {
    // On a logarithmic axis, a band that nearly reaches 0 would flatten everything else.
    const double least = lines.log_y ? series.y[i] / 4 : -HUGE_VAL;
    series.low.push_back(std::max(series.y[i] - 1.96 * errors[i], least));
    series.high.push_back(series.y[i] + 1.96 * errors[i]);
  }
  return series;
}

}  // namespace

Plot PlotLines(const Sheet& sheet, const Lines& lines) {
  const auto spaced = [](const std::string& name) {
    return absl::StrReplaceAll(name, {{"_", " "}});
  };
  Plot plot{lines.title, spaced(lines.x), spaced(lines.y), lines.log_x, lines.log_y};
  if (lines.by.empty()) {
    plot.series.push_back(SeriesOf(sheet, lines));
    return plot;
  }
  std::vector<std::string> seen;
  for (const auto& row : sheet.rows) {
    const Entry& group = row.at(sheet.Column(lines.by));
    if (std::find(seen.begin(), seen.end(), group.text) != seen.end()) continue;
    Series& series = plot.series.emplace_back(SeriesOf(sheet.Where(lines.by, group), lines));
    series.label = lines.legend_prefix + group.text;
    series.colour = static_cast<int>(seen.size());
    seen.push_back(group.text);
  }
  return plot;
}

Series ReferenceLine(const Sheet& sheet, const std::string& x, const std::string& y,
                     const std::string& label) {
  return {.label = label,
          .mark = Mark::kDashed,
          .x = NumbersIn(sheet, x),
          .y = NumbersIn(sheet, y),
          .colour = std::nullopt};
}

}  // namespace couplet::cli
