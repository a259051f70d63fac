#include "client/cli/data/predictor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "client/cli/data/limits.h"
#include "client/cli/data/number.h"
#include "client/cli/data/text.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

constexpr absl::string_view kMixedAdvice =
    "Correct it, read the column as levels with --categorical, or leave it out with --exclude";
constexpr absl::string_view kIdentifier =
    "it looks like an identifier or free text. To use it, name it in --predictors";

PredictorColumn LeaveOut(const std::string& name, absl::string_view why, Design& design) {
  design.warnings.push_back(absl::StrCat("Left out column ", Quoted(name), ": ", why, "."));
  return {};
}

PredictorColumn LeaveOutConstant(const Cells& cells, size_t column, Design& design) {
  const absl::string_view value = cells.table().cell(cells.rows()[0], column);
  return LeaveOut(cells.table().name(column),
                  absl::StrCat("it is constant, ", Quoted(value), " in every row"), design);
}

bool IsIdentifierName(const std::string& name) {
  const std::string word = Folded(name);
  for (const char* whole : {"id", "index", "row", "rownames", "obs", "no", "#", "unnamed: 0"}) {
    if (word == whole) return true;
  }
  for (const char* ending : {"_id", " id", ".id"}) {
    if (absl::EndsWith(word, ending)) return true;
  }
  return absl::EndsWith(name, "Id") || absl::EndsWith(name, "ID");
}

bool AreDistinctIntegers(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return std::adjacent_find(values.begin(), values.end()) == values.end() &&
         std::all_of(values.begin(), values.end(), [](double x) { return x == std::floor(x); });
}

bool CountsRows(const std::vector<double>& values, const std::vector<size_t>& rows) {
  const double start = values[0] - static_cast<double>(rows[0]);
  for (size_t i = 0; i < values.size(); ++i) {
    if (values[i] != start + static_cast<double>(rows[i])) return false;
  }
  return start == 0 || start == 1;
}

absl::StatusOr<PredictorColumn> ReadNumeric(const Cells& cells, size_t column, bool named,
                                            Design& design) {
  const std::string& name = cells.table().name(column);
  COUPLET_ASSIGN(std::vector<double> values, cells.Numbers(column, kMixedAdvice, design.notes));
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  if (*least == *most) return LeaveOutConstant(cells, column, design);
  if (!named) {
    const bool id_name = IsIdentifierName(name);
    if (id_name && AreDistinctIntegers(values)) return LeaveOut(name, kIdentifier, design);
    // Time may count the rows too, and a repeated identifier may be meant as a group.
    if (id_name || CountsRows(values, cells.rows())) {
      design.warnings.push_back(
          absl::StrCat("Column ", Quoted(name), " is used as a number, but ",
                       id_name ? "is named like an identifier" : "only counts the rows",
                       ". If that is not meant, leave it out with --exclude."));
    }
  }
  return PredictorColumn{.names = {name}, .numbers = std::move(values)};
}

// Text that was probably meant as numbers would otherwise become one indicator a value.
absl::Status CheckIsText(const Levels& levels, const Table& table, size_t column) {
  const absl::string_view unit = UnitOf(levels.names[0]);
  size_t with_unit = 0;
  for (size_t i = 0; i < levels.names.size(); ++i) {
    if (IsNumber(Folded(levels.names[i]))) {
      return table.Refuse(levels.first_rows[i], column,
                          absl::StrCat(", where most cells are not plain numbers. ", kMixedAdvice));
    }
    with_unit += !unit.empty() && UnitOf(levels.names[i]) == unit ? 1 : 0;
  }
  if (2 * with_unit <= levels.names.size()) return absl::OkStatus();
  return table.Refuse(levels.first_rows[0], column,
                      ", a number with a unit. Write the numbers alone, or read the column as "
                      "levels with --categorical");
}

absl::Status CheckSpellings(const Levels& levels, const Table& table, size_t column) {
  absl::flat_hash_map<std::string, size_t> first_with_key;
  for (size_t i = 0; i < levels.names.size(); ++i) {
    const auto [other, is_new] =
        first_with_key.try_emplace(Folded(absl::StripSuffix(levels.names[i], ".")), i);
    if (is_new) continue;
    return table.Refuse(
        levels.first_rows[i], column,
        absl::StrCat(", and line ", table.line(levels.first_rows[other->second]), " has ",
                     Quoted(levels.names[other->second]),
                     ". Spell them alike, or keep them as two levels with --categorical"));
  }
  return absl::OkStatus();
}

// A level in one row is often a slip of the keyboard.
void WarnOfLoneLevels(const Levels& levels, const Table& table, size_t column, Notes& warnings) {
  std::vector<size_t> counts(levels.names.size());
  for (const uint32_t code : levels.codes) ++counts[code];
  std::vector<std::string> lone;
  for (size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] > 1) continue;
    lone.push_back(
        absl::StrCat(Quoted(levels.names[i]), " (line ", table.line(levels.first_rows[i]), ")"));
  }
  if (lone.empty()) return;
  warnings.push_back(absl::StrCat("In column ", Quoted(table.name(column)), ", only one row has ",
                                  Listed(lone), "."));
}

absl::StatusOr<PredictorColumn> ReadIndicators(const Cells& cells, size_t column,
                                               PredictorWishes wishes, Design& design) {
  const std::string& name = cells.table().name(column);
  Levels levels = cells.ReadLevels(column);
  const size_t count = levels.names.size();
  if (count == 1) return LeaveOutConstant(cells, column, design);
  if (!wishes.categorical) {
    COUPLET_TRY(CheckIsText(levels, cells.table(), column));
    const size_t rows = levels.codes.size();
    if (!wishes.named && (count == rows || count > std::max<size_t>(rows / 2, 10))) {
      return LeaveOut(
          name, absl::StrCat("with ", Grouped(count), " different values, ", kIdentifier), design);
    }
    COUPLET_TRY(CheckSpellings(levels, cells.table(), column));
  }
  WarnOfLoneLevels(levels, cells.table(), column, design.warnings);
  design.notes.push_back(absl::StrCat("Column ", Quoted(name), " has ", Counted(count, "level"),
                                      ". Its coefficients are relative to ",
                                      Quoted(levels.names[0]), "."));
  PredictorColumn read{.codes = std::move(levels.codes)};
  // Names are cut at the limit, past which the caller refuses the column.
  for (size_t i = 1; i < std::min(count, kMaxPredictors + 2); ++i) {
    read.names.push_back(absl::StrCat(name, "=", levels.names[i]));
  }
  return read;
}

}  // namespace

std::vector<double> PredictorColumn::Values(size_t i) const {
  std::vector<double> values = numbers;
  for (const uint32_t code : codes) values.push_back(code == i + 1 ? 1 : 0);
  return values;
}

absl::StatusOr<PredictorColumn> ReadPredictor(const Cells& cells, size_t column,
                                              PredictorWishes wishes, Design& design) {
  if (wishes.categorical || 2 * cells.CountNumbers(column) < cells.rows().size()) {
    return ReadIndicators(cells, column, wishes, design);
  }
  return ReadNumeric(cells, column, wishes.named, design);
}

}  // namespace couplet::cli
