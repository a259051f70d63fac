// The cells that a model uses, read as numbers or as levels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/data/table.h"

namespace couplet::cli {

struct Levels {
  // In alphabetical order, or in numerical order if all are numbers.
  std::vector<std::string> names;
  // For each level, the first row of the table that has it.
  std::vector<size_t> first_rows;
  // For each row in use, an index into `names`.
  std::vector<uint32_t> codes;
};

// Some columns of a table, in the rows where none of them is missing. The table must outlive it.
class Cells {
 public:
  // Missing values are an error unless `drop_missing` is set. A `decimal_mark` of 0 is taken from
  // the first cell that only one mark can explain.
  static absl::StatusOr<Cells> Select(const Table& table, const std::vector<size_t>& columns,
                                      bool drop_missing, char decimal_mark, Notes& notes);

  const Table& table() const { return *table_; }
  const std::vector<size_t>& rows() const { return rows_; }

  size_t CountNumbers(size_t column) const;
  // `advice` ends the error about a cell that is not a number.
  absl::StatusOr<std::vector<double>> Numbers(size_t column, absl::string_view advice,
                                              Notes& notes) const;
  Levels ReadLevels(size_t column) const;

 private:
  explicit Cells(const Table& table) : table_(&table) {}

  absl::Status KeepCompleteRows(const std::vector<size_t>& columns, bool drop_missing,
                                Notes& notes);
  void FindDecimalMark(const std::vector<size_t>& columns);
  absl::StatusOr<double> Number(size_t row, size_t column, absl::string_view advice) const;

  const Table* table_;
  std::vector<size_t> rows_;
  char decimal_mark_ = 0;
  // Why the mark is what it is, for messages.
  std::string mark_evidence_;
};

}  // namespace couplet::cli
