// Plots of a sheet's columns.
#pragma once

#include <string>

#include "client/cli/view/plot.h"
#include "client/cli/view/sheet.h"

namespace couplet::cli {

// Columns by name. They label the axes too, with spaces for underscores.
struct Lines {
  std::string title;
  std::string x;
  std::string y;
  // One series for each value of this column. Empty: one in all.
  std::string by;
  // Comes before that value in the legend.
  std::string legend_prefix;
  bool log_x = false;
  bool log_y = false;
  Mark mark = Mark::kLineAndPoints;
};

// Where the sheet has a column Y_std_error, or Y_low and Y_high, a band shows that 95% interval.
Plot PlotLines(const Sheet& sheet, const Lines& lines);

// A dashed line, in the colour of the text, to compare others with.
Series ReferenceLine(const Sheet& sheet, const std::string& x, const std::string& y,
                     const std::string& label);

}  // namespace couplet::cli
