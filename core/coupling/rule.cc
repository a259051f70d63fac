#include "core/coupling/rule.h"

#include <algorithm>
#include <array>

#include "core/base/status.h"
#include "core/random/purpose.h"

namespace couplet {

const char* Name(Method method) {
  constexpr std::array kNames = {"the default method",   "METHOD_MAXIMAL",    "METHOD_REJECTION",
                                 "METHOD_THORISSON",     "METHOD_REFLECTION", "METHOD_FIXED_COST",
                                 "METHOD_COMMON_RANDOM", "METHOD_ANTITHETIC", "METHOD_TRANSPORT",
                                 "METHOD_INDEPENDENT"};
  return kNames.at(static_cast<size_t>(method));
}

absl::Status CheckEnsembleSize(uint32_t size, absl::string_view field) {
  if (size <= kMaxEnsembleSize) return absl::OkStatus();
  return OverLimit(field, " is ", size, ", over the limit of ", kMaxEnsembleSize,
                   "; the maximal method meets more often than any ensemble");
}

absl::Status CheckEnsembleNoise(const CouplingRule& rule, int64_t dimension,
                                absl::string_view field) {
  if (rule.ensemble_size * (dimension + 1) / 2 <= kBlocksPerPurpose) return absl::OkStatus();
  return OverLimit(field, ".ensemble_size times the dimension is over the limit of ",
                   2 * kBlocksPerPurpose, "; use a smaller ensemble");
}

absl::StatusOr<CouplingRule> CheckCoupling(const Coupling& coupling, absl::string_view field) {
  const Method method = coupling.method;
  const auto ignored = [&](const char* option, const char* users) {
    return Invalid(field, ".", option, " is set, but ", Name(method),
                   " would ignore it; it is for ", users);
  };
  if (method != Method::kRejection) {
    if (coupling.ensemble_size != 0) return ignored("ensemble_size", "METHOD_REJECTION");
    if (coupling.envelope != Envelope::kDefault) return ignored("envelope", "METHOD_REJECTION");
  }
  COUPLET_TRY(CheckEnsembleSize(coupling.ensemble_size, absl::StrCat(field, ".ensemble_size")));
  if (coupling.c) {
    if (method != Method::kMaximal && method != Method::kThorisson) {
      return ignored("c", "METHOD_MAXIMAL and METHOD_THORISSON");
    }
    if (!(*coupling.c > 0 && *coupling.c <= 1)) {
      return Invalid(field, ".c is ", *coupling.c, "; it must be above 0 and at most 1");
    }
  }
  return CouplingRule{
      .method = method,
      .ensemble_size = std::max(1, static_cast<int>(coupling.ensemble_size)),
      .c = coupling.c.value_or(method == Method::kDefault ? kDefaultC : 1),
      .isotropic = coupling.envelope == Envelope::kIsotropic,
  };
}

}  // namespace couplet
