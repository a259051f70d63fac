#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/coupling/method.h"

namespace couplet {

// As the protocol spells it: "METHOD_FIXED_COST".
const char* Name(Method method);

// Fills in the defaults, and refuses an option that the method would ignore.
absl::StatusOr<CouplingRule> CheckCoupling(const Coupling& coupling, absl::string_view field);

absl::Status CheckEnsembleSize(uint32_t size, absl::string_view field);

// That one round has random numbers for every coordinate of every member.
absl::Status CheckEnsembleNoise(const CouplingRule& rule, int64_t dimension,
                                absl::string_view field);

}  // namespace couplet
