// A table of results, for a terminal or a CSV file.
#pragma once

#include <concepts>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/view/format.h"

namespace couplet::cli {

// Text, or a number and the way it is shown. CSV has the number in full.
struct Entry {
  Entry(std::string words) : text(std::move(words)) {}
  Entry(const char* words) : text(words) {}
  Entry(double value) : text(Brief(value)), number(value) {}
  Entry(std::integral auto value) : text(std::to_string(value)), number(value) {}
  Entry(double value, std::string shown) : text(std::move(shown)), number(value) {}

  std::string text;
  std::optional<double> number;
};

struct Sheet {
  void Add(std::vector<Entry> row) { rows.push_back(std::move(row)); }
  // These take names that the header has.
  size_t Column(const std::string& name) const;
  Sheet Where(const std::string& column, const Entry& value) const;
  Sheet Only(const std::vector<std::string>& columns) const;

  std::vector<std::string> header;
  std::vector<std::vector<Entry>> rows;
};

// Aligned columns, with control characters spelled out.
std::string ToText(const Sheet& sheet);

// Text that a spreadsheet would run as a formula gets an apostrophe before it. NaN is left empty.
std::string ToCsv(const Sheet& sheet);

}  // namespace couplet::cli
