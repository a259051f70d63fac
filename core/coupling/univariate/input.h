#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/coupling/univariate/request.h"

namespace couplet {

// A batch of univariate laws whose shapes have been checked. Values are checked as they are
// written. It borrows the law.
class UnivariateInput {
 public:
  static absl::StatusOr<UnivariateInput> Check(const Univariate& law, const std::string& field,
                                               BatchAxis& batch);

  UnivariateFamily family() const { return family_; }

  // Fills in the slots that layout.h lists.
  absl::Status Write(int64_t item, double* record) const;

 private:
  struct Parameter {
    const char* name;
    const Array* values;
    double least;
    double most;
    // Truncation points may be absent, and then lie at this infinity.
    double absent = 0;
  };

  static std::vector<Parameter> ParametersOf(const Univariate& law);
  std::string Name(const Parameter& parameter, int64_t item) const;

  UnivariateFamily family_ = UnivariateFamily::kNormal;
  std::string field_;
  std::vector<Parameter> parameters_;
};

}  // namespace couplet
