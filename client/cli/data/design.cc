#include "client/cli/data/design.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "client/cli/data/cells.h"
#include "client/cli/data/diagnose.h"
#include "client/cli/data/limits.h"
#include "client/cli/data/predictor.h"
#include "client/cli/data/response.h"
#include "client/cli/data/text.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

using Columns = std::vector<size_t>;

bool Has(const Columns& columns, size_t column) {
  return std::find(columns.begin(), columns.end(), column) != columns.end();
}

absl::StatusOr<Columns> FindColumns(const Table& table, const std::vector<std::string>& items) {
  Columns columns;
  for (const std::string& item : items) {
    std::vector<absl::string_view> names = {item};
    // A name may have a comma of its own.
    if (!table.Find(item).ok()) names = absl::StrSplit(item, ',');
    for (const absl::string_view name : names) {
      COUPLET_ASSIGN(const size_t column, table.Find(absl::StripAsciiWhitespace(name)));
      if (!Has(columns, column)) columns.push_back(column);
    }
  }
  return columns;
}

absl::StatusOr<Columns> ChoosePredictors(const Table& table, size_t response,
                                         const DesignOptions& options) {
  COUPLET_ASSIGN(Columns chosen, FindColumns(table, options.predictors));
  COUPLET_ASSIGN(const Columns excluded, FindColumns(table, options.exclude));
  if (Has(chosen, response)) {
    return Invalid("the response ", Quoted(table.name(response)), " cannot be a predictor too");
  }
  if (options.predictors.empty()) {
    absl::flat_hash_set<absl::string_view> names;
    for (size_t column = 0; column < table.columns(); ++column) {
      if (!names.insert(table.name(column)).second) return table.Find(table.name(column)).status();
      if (column != response) chosen.push_back(column);
    }
  }
  std::erase_if(chosen, [&](size_t column) { return Has(excluded, column); });
  return chosen;
}

absl::Status CheckSize(size_t rows, size_t predictors, absl::string_view column) {
  if (predictors > kMaxPredictors) {
    return OverLimit("column ", Quoted(column), " takes the model past the limit of ",
                     Counted(kMaxPredictors, "predictor"), ". Choose fewer with --predictors");
  }
  if (rows * (predictors + 2) > kMaxModelNumbers) {
    return OverLimit("with ", Counted(rows, "row"), ", column ", Quoted(column),
                     " takes the model past the limit of ", Counted(kMaxModelNumbers, "number"),
                     ". Use fewer rows, or choose fewer columns with --predictors");
  }
  return absl::OkStatus();
}

absl::StatusOr<Variable> Standardize(std::string name, std::vector<double>& values) {
  const auto count = static_cast<double>(values.size());
  // Differences from the first value keep the digits of a column that is far from 0.
  const double origin = values[0];
  double offset = 0;
  for (const double value : values) offset += value - origin;
  offset /= count;
  double squares = 0;
  for (double& value : values) {
    value = value - origin - offset;
    squares += value * value;
  }
  if (!std::isnormal(squares / count)) {
    return Invalid("the values of ", Quoted(name), " are too large or too small to square. ",
                   "Change their unit");
  }
  const double scale = std::sqrt(squares / count);
  for (double& value : values) value /= scale;
  return Variable{std::move(name), origin + offset, scale};
}

absl::Status FillMatrix(const std::vector<PredictorColumn>& columns, size_t width, Design& design) {
  design.matrix.assign(design.rows() * width, 1);
  for (const PredictorColumn& column : columns) {
    for (size_t i = 0; i < column.names.size(); ++i) {
      std::vector<double> values = column.Values(i);
      COUPLET_ASSIGN(Variable predictor, Standardize(column.names[i], values));
      for (size_t row = 0; row < values.size(); ++row) {
        design.matrix[row * width + design.predictors.size()] = values[row];
      }
      design.predictors.push_back(std::move(predictor));
    }
  }
  return absl::OkStatus();
}

absl::Status AddPredictors(const Cells& cells, const Columns& chosen, const DesignOptions& options,
                           Design& design) {
  COUPLET_ASSIGN(const Columns categorical, FindColumns(cells.table(), options.categorical));
  std::vector<PredictorColumn> columns;
  size_t count = 0;
  for (const size_t column : chosen) {
    const PredictorWishes wishes{.named = !options.predictors.empty(),
                                 .categorical = Has(categorical, column)};
    COUPLET_ASSIGN(PredictorColumn read, ReadPredictor(cells, column, wishes, design));
    count += read.names.size();
    COUPLET_TRY(CheckSize(design.rows(), count, cells.table().name(column)));
    columns.push_back(std::move(read));
  }
  return FillMatrix(columns, count + 1, design);
}

}  // namespace

absl::StatusOr<Design> ParseDesign(std::string bytes, const DesignOptions& options) {
  Design design{.model = options.model};
  COUPLET_ASSIGN(const Table table,
                 Table::Parse(std::move(bytes), options.format, options.response, design.notes));
  COUPLET_ASSIGN(const size_t response, table.Find(options.response));
  COUPLET_ASSIGN(const Columns predictors, ChoosePredictors(table, response, options));
  Columns used = predictors;
  used.push_back(response);
  COUPLET_ASSIGN(const Cells cells, Cells::Select(table, used, options.drop_missing,
                                                  options.format.decimal_mark, design.warnings));
  design.response.name = table.name(response);
  COUPLET_TRY(CheckSize(cells.rows().size(), 0, design.response.name));
  COUPLET_ASSIGN(design.outcomes, ReadResponse(cells, response, options, design.notes));
  if (options.model == Model::kLinear) {
    COUPLET_ASSIGN(design.response, Standardize(design.response.name, design.outcomes));
  }
  COUPLET_TRY(AddPredictors(cells, predictors, options, design));
  for (std::string& warning : Diagnose(design)) design.warnings.push_back(std::move(warning));
  return design;
}

}  // namespace couplet::cli
