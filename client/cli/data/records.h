#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace couplet::cli {

// Delimited text cut into records and cells, with quotes as in RFC 4180 and any line ends. Cells
// are trimmed, and records with nothing in them are left out.
class Records {
 public:
  // A `separator` of 0 is taken from a first line such as "sep=;", or else from the text itself.
  // A space stands for any run of spaces.
  static absl::StatusOr<Records> Split(absl::string_view text, char separator);

  char separator() const { return separator_; }
  size_t size() const { return lines_.size(); }
  // The line on which a record begins, counting from 1.
  uint32_t line(size_t record) const { return lines_[record]; }
  size_t cells(size_t record) const { return first_cells_[record + 1] - first_cells_[record]; }
  // The cells up to the last one that is not empty.
  size_t filled(size_t record) const;
  // Empty past the record's end.
  absl::string_view cell(size_t record, size_t column) const;

 private:
  class Scanner;

  explicit Records(char separator) : separator_(separator) {}

  static char FindSeparator(absl::string_view text);
  // Keeps the records before an error.
  absl::Status Read(absl::string_view text, size_t most);

  char separator_;
  std::string contents_;
  std::vector<uint32_t> cell_starts_ = {0};
  std::vector<uint32_t> first_cells_ = {0};
  std::vector<uint32_t> lines_;
};

}  // namespace couplet::cli
