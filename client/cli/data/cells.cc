#include "client/cli/data/cells.h"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/match.h"
#include "client/cli/data/number.h"
#include "client/cli/data/text.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

char OtherMark(char mark) { return mark == ',' ? '.' : ','; }

const char* MarkName(char mark) { return mark == ',' ? "comma" : "point"; }

}  // namespace

absl::StatusOr<Cells> Cells::Select(const Table& table, const std::vector<size_t>& columns,
                                    bool drop_missing, char decimal_mark, Notes& notes) {
  Cells cells(table);
  COUPLET_TRY(cells.KeepCompleteRows(columns, drop_missing, notes));
  cells.decimal_mark_ = decimal_mark;
  cells.mark_evidence_ = "--decimal says";
  if (decimal_mark == 0) cells.FindDecimalMark(columns);
  return cells;
}

absl::Status Cells::KeepCompleteRows(const std::vector<size_t>& columns, bool drop_missing,
                                     Notes& notes) {
  std::vector<bool> incomplete(table_->rows());
  std::vector<std::string> places;
  for (const size_t column : columns) {
    size_t count = 0;
    size_t first = 0;
    for (size_t row = 0; row < table_->rows(); ++row) {
      if (!IsMissing(table_->cell(row, column))) continue;
      incomplete[row] = true;
      if (count++ == 0) first = row;
    }
    if (count == 0) continue;
    const std::string name = Quoted(table_->name(column));
    if (count == table_->rows()) {
      return Invalid("column ", name, " has no values. Leave it out with --exclude");
    }
    places.push_back(absl::StrCat(Grouped(count), " in ", name, count > 1 ? " (from" : " (on",
                                  " line ", table_->line(first), ")"));
  }
  for (size_t row = 0; row < table_->rows(); ++row) {
    if (!incomplete[row]) rows_.push_back(row);
  }
  if (places.empty()) return absl::OkStatus();
  const std::string dropped = Counted(table_->rows() - rows_.size(), "row");
  if (rows_.empty()) return Invalid("every row has a missing value: ", Listed(places));
  if (!drop_missing) {
    return Invalid("values are missing: ", Listed(places), ". Fill them in, leave out ", dropped,
                   " with --drop-missing, or leave out columns with --exclude");
  }
  notes.push_back(
      absl::StrCat("Left out ", dropped, " with missing values: ", Listed(places), "."));
  return absl::OkStatus();
}

void Cells::FindDecimalMark(const std::vector<size_t>& columns) {
  for (const size_t row : rows_) {
    for (const size_t column : columns) {
      const absl::string_view cell = table_->cell(row, column);
      if (cell.find_first_of(".,") == absl::string_view::npos) continue;
      const bool by_point = ParseNumber(cell, '.').has_value();
      if (by_point == ParseNumber(cell, ',').has_value()) continue;
      decimal_mark_ = by_point ? '.' : ',';
      mark_evidence_ = absl::StrCat(Quoted(cell), " on line ", table_->line(row), " shows");
      return;
    }
  }
}

size_t Cells::CountNumbers(size_t column) const {
  return std::count_if(rows_.begin(), rows_.end(),
                       [&](size_t row) { return IsNumber(table_->cell(row, column)); });
}

absl::StatusOr<double> Cells::Number(size_t row, size_t column, absl::string_view advice) const {
  const absl::string_view cell = table_->cell(row, column);
  const char mark = decimal_mark_ != 0 ? decimal_mark_ : '.';
  const std::optional<double> value = ParseNumber(cell, mark);
  if (!value) {
    return table_->Refuse(
        row, column,
        IsNumber(cell) ? absl::StrCat(", but ", mark_evidence_, " that the decimal mark is a ",
                                      MarkName(mark), ". Use one mark throughout")
                       : absl::StrCat(", which is not a finite number. ", advice));
  }
  // Countries that write 1.234 for a thousand and more do not part cells with commas.
  const bool may_group_by_points = table_->separator() == ';' || table_->separator() == '\t';
  if (decimal_mark_ == 0 &&
      (absl::StrContains(cell, ',') || (may_group_by_points && absl::StrContains(cell, '.')))) {
    return table_->Refuse(row, column,
                          ", and nothing in the file shows whether that mark parts decimals or "
                          "thousands. Give --decimal point or --decimal comma");
  }
  return *value;
}

absl::StatusOr<std::vector<double>> Cells::Numbers(size_t column, absl::string_view advice,
                                                   Notes& notes) const {
  std::vector<double> values;
  values.reserve(rows_.size());
  bool noted = false;
  for (const size_t row : rows_) {
    COUPLET_ASSIGN(const double value, Number(row, column, advice));
    values.push_back(value);
    const absl::string_view cell = table_->cell(row, column);
    if (!noted && decimal_mark_ != 0 && absl::StrContains(cell, OtherMark(decimal_mark_))) {
      noted = true;
      notes.push_back(absl::StrCat(
          "In column ", Quoted(table_->name(column)), ", the ", MarkName(OtherMark(decimal_mark_)),
          " in ", Quoted(cell), " on line ", table_->line(row), " was read as parting thousands."));
    }
  }
  return values;
}

Levels Cells::ReadLevels(size_t column) const {
  const char mark = decimal_mark_ != 0 ? decimal_mark_ : '.';
  const bool numerical = std::all_of(rows_.begin(), rows_.end(), [&](size_t row) {
    return ParseNumber(table_->cell(row, column), mark).has_value();
  });
  // Numbers sort by value, so that 2 comes before 10, and 1 and 1.0 are one level.
  using Key = std::tuple<double, std::string, std::string>;
  struct Spelling {
    Key key;
    size_t row;
  };
  std::vector<Spelling> spellings;
  absl::flat_hash_map<absl::string_view, uint32_t> code_of;
  for (const size_t row : rows_) {
    const absl::string_view cell = table_->cell(row, column);
    if (!code_of.try_emplace(cell).second) continue;
    spellings.push_back(
        {numerical ? Key(*ParseNumber(cell, mark), "", "") : Key(0, Folded(cell), Composed(cell)),
         row});
  }
  std::sort(spellings.begin(), spellings.end(), [](const Spelling& a, const Spelling& b) {
    return std::tie(a.key, a.row) < std::tie(b.key, b.row);
  });
  Levels levels;
  for (size_t i = 0; i < spellings.size(); ++i) {
    const absl::string_view cell = table_->cell(spellings[i].row, column);
    if (i == 0 || spellings[i].key != spellings[i - 1].key) {
      levels.names.push_back(Composed(cell));
      levels.first_rows.push_back(spellings[i].row);
    }
    code_of[cell] = levels.names.size() - 1;
  }
  for (const size_t row : rows_) levels.codes.push_back(code_of[table_->cell(row, column)]);
  return levels;
}

}  // namespace couplet::cli
