#include "client/cli/data/records.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "client/cli/data/limits.h"
#include "client/cli/data/text.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

constexpr size_t kRecordsToSniff = 200;

bool IsLineEnd(char c) { return c == '\n' || c == '\r'; }

// Spreadsheets pad with no-break spaces, and fixed-width exports with NULs.
absl::string_view Trimmed(absl::string_view cell) {
  constexpr absl::string_view kNoBreakSpace = "\xC2\xA0";
  const auto is_padding = [](char c) { return c == '\0' || absl::ascii_isspace(c); };
  do {
    while (!cell.empty() && is_padding(cell.front())) cell.remove_prefix(1);
    while (!cell.empty() && is_padding(cell.back())) cell.remove_suffix(1);
  } while (absl::ConsumePrefix(&cell, kNoBreakSpace) || absl::ConsumeSuffix(&cell, kNoBreakSpace));
  return cell;
}

}  // namespace

class Records::Scanner {
 public:
  Scanner(absl::string_view text, char separator) : text_(text), separator_(separator) {}

  bool done() const { return at_ == text_.size(); }
  uint32_t line() const { return line_; }

  // The view lasts until the next call.
  absl::StatusOr<absl::string_view> Cell() {
    SkipBlanks();
    if (!done() && text_[at_] == '"') return QuotedCell();
    const size_t start = at_;
    while (!AtCellEnd()) ++at_;
    return text_.substr(start, at_ - start);
  }

  // Steps over what ended the cell, and says whether that ended the record too.
  bool EndsRecord() {
    if (done()) return true;
    const char end = text_[at_++];
    if (!IsLineEnd(end)) return false;
    if (end == '\r' && !done() && text_[at_] == '\n') ++at_;
    ++line_;
    return true;
  }

 private:
  bool AtCellEnd() const { return done() || text_[at_] == separator_ || IsLineEnd(text_[at_]); }

  void SkipBlanks() {
    while (!done() && (text_[at_] == ' ' || (text_[at_] == '\t' && separator_ != '\t'))) ++at_;
  }

  absl::StatusOr<absl::string_view> QuotedCell() {
    const uint32_t opened = line_;
    unquoted_.clear();
    for (++at_;; ++at_) {
      if (done() || unquoted_.size() > kMaxCellBytes) {
        return Invalid("line ", opened, " opens a quote that is not closed within the file or ",
                       kMaxCellBytes >> 20, " MiB");
      }
      const char c = text_[at_];
      if (c == '"') {
        ++at_;
        if (done() || text_[at_] != '"') break;
      }
      if (c == '\n' && text_[at_ - 1] == '\r') continue;
      line_ += IsLineEnd(c) ? 1 : 0;
      unquoted_ += IsLineEnd(c) ? '\n' : c;
    }
    if (separator_ != ' ') SkipBlanks();
    // Letting this pass would let a stray quote swallow the rows up to the next one.
    if (!AtCellEnd()) {
      return Invalid("line ", opened, " has text after the quoted cell ", Quoted(unquoted_),
                     ". A quote inside a cell is written twice");
    }
    return absl::string_view(unquoted_);
  }

  absl::string_view text_;
  char separator_;
  uint32_t line_ = 1;
  size_t at_ = 0;
  std::string unquoted_;
};

absl::Status Records::Read(absl::string_view text, size_t most) {
  Scanner scanner(text, separator_);
  while (!scanner.done() && size() < most) {
    const uint32_t line = scanner.line();
    const size_t before = contents_.size();
    do {
      COUPLET_ASSIGN(absl::string_view cell, scanner.Cell());
      if (cell.size() > kMaxCellBytes) {
        return OverLimit("line ", line, " has a cell over the limit of ", kMaxCellBytes >> 20,
                         " MiB");
      }
      if (cell_starts_.size() > kMaxCells) {
        return OverLimit("line ", line, " passes the limit of ", Counted(kMaxCells, "cell"));
      }
      cell = Trimmed(cell);
      contents_.append(cell.data(), cell.size());
      cell_starts_.push_back(contents_.size());
    } while (!scanner.EndsRecord());
    if (contents_.size() == before) {
      cell_starts_.resize(first_cells_.back() + 1);
    } else {
      first_cells_.push_back(cell_starts_.size() - 1);
      lines_.push_back(line);
    }
  }
  return absl::OkStatus();
}

// The separator is the one that gives the most records one width. Commas and spaces also turn up
// inside numbers and names, so a comma loses a tie and a space is the last resort.
char Records::FindSeparator(absl::string_view text) {
  char best = ',';
  size_t best_agreeing = 0;
  for (const char candidate : {'\t', ';', '|', ',', ' '}) {
    Records sample(candidate);
    sample.Read(text, kRecordsToSniff).IgnoreError();
    if (candidate == ' ' && 4 * best_agreeing > sample.size()) break;
    std::map<size_t, size_t> by_width;
    for (size_t record = 0; record < sample.size(); ++record) {
      const size_t width = sample.cells(record);
      if (width > 1 && ++by_width[width] > best_agreeing) {
        best_agreeing = by_width[width];
        best = candidate;
      }
    }
  }
  return best;
}

absl::StatusOr<Records> Records::Split(absl::string_view text, char separator) {
  if (text.size() > 4 && absl::StartsWithIgnoreCase(text, "sep=") && !IsLineEnd(text[4]) &&
      absl::ascii_isascii(text[4])) {
    if (separator == 0) separator = text[4];
    // The line's end stays, so that line numbers are those of the file.
    text.remove_prefix(std::min(text.find_first_of("\r\n"), text.size()));
  }
  Records records(separator != 0 ? separator : FindSeparator(text));
  COUPLET_TRY(records.Read(text, kMaxCells));
  return records;
}

size_t Records::filled(size_t record) const {
  size_t count = cells(record);
  while (cell(record, count - 1).empty()) --count;
  return count;
}

absl::string_view Records::cell(size_t record, size_t column) const {
  if (column >= cells(record)) return {};
  const size_t index = first_cells_[record] + column;
  return {contents_.data() + cell_starts_[index], cell_starts_[index + 1] - cell_starts_[index]};
}

}  // namespace couplet::cli
