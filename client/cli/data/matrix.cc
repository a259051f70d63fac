#include "client/cli/data/matrix.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "client/cli/data/decode.h"
#include "client/cli/data/file.h"
#include "client/cli/data/number.h"
#include "client/cli/data/records.h"
#include "client/cli/data/text.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

bool HoldsOnlyNames(const Records& records) {
  for (size_t column = 0; column < records.filled(0); ++column) {
    const absl::string_view cell = records.cell(0, column);
    double number = 0;
    if (IsMissing(cell) || IsNumber(cell) || absl::SimpleAtod(cell, &number)) return false;
  }
  return true;
}

absl::StatusOr<Matrix> ToMatrix(absl::string_view text, bool is_file) {
  COUPLET_ASSIGN(const Records records, Records::Split(text, 0));
  const char* unit = is_file ? "line " : "row ";
  const size_t first = is_file && records.size() > 0 && HoldsOnlyNames(records) ? 1 : 0;
  if (first == records.size()) return Invalid("there are no numbers");
  Matrix matrix{.rows = records.size() - first};
  const size_t width = records.filled(first);
  for (size_t record = first; record < records.size(); ++record) {
    if (records.filled(record) != width) {
      return Invalid(unit, records.line(record), " has ", Counted(records.filled(record), "number"),
                     ", but ", unit, records.line(first), " has ", width);
    }
    for (size_t column = 0; column < width; ++column) {
      if (!absl::SimpleAtod(records.cell(record, column), &matrix.values.emplace_back())) {
        return Invalid(unit, records.line(record), " has ", Quoted(records.cell(record, column)),
                       " where a number such as 1.5 should be");
      }
    }
  }
  return matrix;
}

absl::StatusOr<Matrix> ReadMatrix(const std::string& text) {
  if (!text.starts_with('@')) return ToMatrix(absl::StrReplaceAll(text, {{";", "\n"}}), false);
  COUPLET_ASSIGN(std::string contents, ReadFile(text.substr(1)));
  COUPLET_ASSIGN(contents, Decode(std::move(contents), ""));
  return ToMatrix(contents, true);
}

}  // namespace

absl::StatusOr<Matrix> ParseMatrix(const std::string& flag, const std::string& text) {
  absl::StatusOr<Matrix> matrix = ReadMatrix(text);
  if (!matrix.ok()) return InFile(flag, matrix.status());
  return matrix;
}

}  // namespace couplet::cli
