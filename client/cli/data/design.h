// From a data file to a regression's standardised design matrix. Nothing here needs gRPC.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/data/table.h"

namespace couplet::cli {

enum class Model { kLogistic, kPoisson, kLinear };

struct DesignOptions {
  Model model = Model::kLogistic;
  std::string response;
  // Logistic: the response's value that counts as 1. Empty: 1, yes or true.
  std::string success;
  // Each item is a column's name, or several with commas between. No predictors means all columns.
  std::vector<std::string> predictors;
  std::vector<std::string> exclude;
  std::vector<std::string> categorical;
  bool drop_missing = false;
  FileFormat format;
};

// The model sees (value - centre) / scale.
struct Variable {
  std::string name;
  double centre = 0;
  double scale = 1;
};

struct Design {
  size_t rows() const { return outcomes.size(); }
  size_t columns() const { return predictors.size() + 1; }

  Model model = Model::kLogistic;
  // Standardised in a linear model only.
  Variable response;
  // A text column gives one, named column=level, for each level but the first.
  std::vector<Variable> predictors;
  // [rows, columns]: the predictors with mean 0 and variance 1 (divisor n), then a column of ones.
  std::vector<double> matrix;
  std::vector<double> outcomes;
  // How the file was read.
  Notes notes;
  // What may make the results mislead.
  Notes warnings;
};

// Errors name the line, the value and the way to mend it.
absl::StatusOr<Design> ParseDesign(std::string bytes, const DesignOptions& options);

}  // namespace couplet::cli
