#include "client/cli/data/response.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "client/cli/data/number.h"
#include "client/cli/data/text.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

std::optional<double> AsOutcome(const std::string& level) {
  const std::string word = Folded(level);
  if (word == "yes" || word == "y" || word == "true" || word == "t") return 1;
  if (word == "no" || word == "n" || word == "false" || word == "f") return 0;
  for (const char mark : {'.', ','}) {
    const std::optional<double> number = ParseNumber(word, mark);
    if (number == 0.0 || number == 1.0) return number;
  }
  return std::nullopt;
}

std::string ListLevels(const Levels& levels) {
  std::vector<std::string> quoted;
  quoted.reserve(levels.names.size());
  for (const std::string& name : levels.names) quoted.push_back(Quoted(name));
  return Listed(quoted);
}

// Each level's outcome, when the user has named the one that is 1.
absl::StatusOr<std::vector<double>> OutcomesBySuccess(const Levels& levels, const std::string& name,
                                                      const std::string& success) {
  const std::optional<double> number = ParseNumber(success, '.');
  std::map<std::string, double> outcome_of;
  std::vector<double> outcomes;
  for (const std::string& level : levels.names) {
    const bool same_number =
        number && (ParseNumber(level, '.') == number || ParseNumber(level, ',') == number);
    outcomes.push_back(same_number || Folded(level) == Folded(success) ? 1 : 0);
    outcome_of[Folded(level)] = outcomes.back();
  }
  if (outcome_of.size() != 2 || outcome_of.begin()->second == outcome_of.rbegin()->second) {
    return Invalid("the response ", Quoted(name), " must have two values, of which --success ",
                   Quoted(success), " is one, but it has ", ListLevels(levels));
  }
  return outcomes;
}

absl::StatusOr<std::vector<double>> OutcomesBySpelling(const Levels& levels, const Table& table,
                                                       size_t column) {
  std::vector<double> outcomes;
  for (size_t i = 0; i < levels.names.size(); ++i) {
    const std::optional<double> outcome = AsOutcome(levels.names[i]);
    if (!outcome) {
      return table.Refuse(
          levels.first_rows[i], column,
          absl::StrCat(", but a logistic response is 0 or 1, yes or no, or true or false. It has ",
                       ListLevels(levels),
                       levels.names.size() == 2 ? ": say which one is 1 with --success" : ""));
    }
    outcomes.push_back(*outcome);
  }
  return outcomes;
}

absl::StatusOr<std::vector<double>> ReadBinary(const Cells& cells, size_t column,
                                               const std::string& success, Notes& notes) {
  const Levels levels = cells.ReadLevels(column);
  const std::string& name = cells.table().name(column);
  COUPLET_ASSIGN(const std::vector<double> outcomes,
                 success.empty() ? OutcomesBySpelling(levels, cells.table(), column)
                                 : OutcomesBySuccess(levels, name, success));
  for (size_t i = 0; i < outcomes.size(); ++i) {
    if (outcomes[i] != 1 || (success.empty() && IsNumber(levels.names[i]))) continue;
    notes.push_back(absl::StrCat("The model is for the probability that ", Quoted(name), " is ",
                                 Quoted(levels.names[i]), "."));
    break;
  }
  std::vector<double> values;
  values.reserve(levels.codes.size());
  for (const uint32_t code : levels.codes) values.push_back(outcomes[code]);
  return values;
}

absl::StatusOr<std::vector<double>> ReadCounts(const Cells& cells, size_t column, Notes& notes) {
  constexpr absl::string_view kRule = "A Poisson response is a count: 0, 1, 2 and so on";
  COUPLET_ASSIGN(std::vector<double> values, cells.Numbers(column, kRule, notes));
  for (size_t i = 0; i < values.size(); ++i) {
    if (values[i] < 0 || values[i] != std::floor(values[i])) {
      return cells.table().Refuse(cells.rows()[i], column, absl::StrCat(". ", kRule));
    }
  }
  return values;
}

absl::StatusOr<std::vector<double>> ReadOutcomes(const Cells& cells, size_t column,
                                                 const DesignOptions& options, Notes& notes) {
  if (options.model == Model::kLogistic) return ReadBinary(cells, column, options.success, notes);
  if (!options.success.empty()) return Invalid("--success is for the logistic model only");
  if (options.model == Model::kPoisson) return ReadCounts(cells, column, notes);
  return cells.Numbers(column, "A linear model's response must be one", notes);
}

}  // namespace

absl::StatusOr<std::vector<double>> ReadResponse(const Cells& cells, size_t column,
                                                 const DesignOptions& options, Notes& notes) {
  COUPLET_ASSIGN(std::vector<double> values, ReadOutcomes(cells, column, options, notes));
  if (std::adjacent_find(values.begin(), values.end(), std::not_equal_to()) == values.end()) {
    return Invalid("the response ", Quoted(cells.table().name(column)), " is ",
                   Quoted(cells.table().cell(cells.rows()[0], column)),
                   " in every row, so there is nothing to explain");
  }
  return values;
}

}  // namespace couplet::cli
