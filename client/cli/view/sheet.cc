#include "client/cli/view/sheet.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/cli/data/text.h"

namespace couplet::cli {
namespace {

void AppendCsv(std::string* out, const Entry& entry) {
  if (entry.number) {
    if (!std::isnan(*entry.number)) *out += Exact(*entry.number);
    return;
  }
  std::string text = Printable(entry.text);
  if (text.find_first_of("=+-@") == 0) text.insert(0, "'");
  if (text.find_first_of(",;\"") != std::string::npos) {
    text = absl::StrCat("\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
  }
  *out += text;
}

}  // namespace

size_t Sheet::Column(const std::string& name) const {
  return std::find(header.begin(), header.end(), name) - header.begin();
}

Sheet Sheet::Where(const std::string& column, const Entry& value) const {
  Sheet part{header};
  const size_t index = Column(column);
  for (const auto& row : rows) {
    if (row.at(index).text == value.text) part.Add(row);
  }
  return part;
}

Sheet Sheet::Only(const std::vector<std::string>& columns) const {
  Sheet part{columns};
  for (const auto& row : rows) {
    auto& kept = part.rows.emplace_back();
    for (const std::string& column : columns) kept.push_back(row.at(Column(column)));
  }
  return part;
}

std::string ToText(const Sheet& sheet) {
  std::vector<std::string> lines(sheet.rows.size() + 1);
  for (size_t column = 0; column < sheet.header.size(); ++column) {
    std::vector<std::string> texts = {Printable(sheet.header[column])};
    for (const auto& row : sheet.rows) texts.push_back(Printable(row[column].text));
    size_t width = 0;
    for (const std::string& text : texts) width = std::max(width, DisplayWidth(text));
    // One long name should not push every row past the terminal's edge.
    width = std::min<size_t>(width, 60);
    const bool right = !sheet.rows.empty() && sheet.rows[0][column].number;
    for (size_t i = 0; i < lines.size(); ++i) {
      const std::string gap(width - std::min(width, DisplayWidth(texts[i])), ' ');
      absl::StrAppend(&lines[i], column > 0 ? "  " : "", right ? gap : "", texts[i],
                      right ? "" : gap);
    }
  }
  std::string out;
  for (const std::string& line : lines) {
    absl::StrAppend(&out, absl::StripTrailingAsciiWhitespace(line), "\n");
  }
  return out;
}

std::string ToCsv(const Sheet& sheet) {
  std::string out = absl::StrJoin(sheet.header, ",", AppendCsv) + "\n";
  for (const auto& row : sheet.rows)
    absl::StrAppend(&out, absl::StrJoin(row, ",", AppendCsv), "\n");
  return out;
}

}  // namespace couplet::cli
