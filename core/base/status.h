// Shorthands for errors as values.
#pragma once

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace couplet {

// The request is wrong. The message names the field, what was found and what is allowed.
template <typename... Parts>
absl::Status Invalid(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

// The request is over a limit. The message names the limit and the way round it.
template <typename... Parts>
absl::Status OverLimit(const Parts&... parts) {
  return absl::OutOfRangeError(absl::StrCat(parts...));
}

}  // namespace couplet

// NOLINTBEGIN(bugprone-macro-parentheses): `leave` is a keyword and `target` a declaration.
#define COUPLET_JOIN_NOW(a, b) a##b
#define COUPLET_JOIN(a, b) COUPLET_JOIN_NOW(a, b)
#define COUPLET_LEAVE_IF_ERROR(leave, ...)          \
  do {                                              \
    absl::Status couplet_status = (__VA_ARGS__);    \
    if (!couplet_status.ok()) leave couplet_status; \
  } while (false)
#define COUPLET_ASSIGN_OR_LEAVE(leave, holder, target, ...) \
  auto holder = (__VA_ARGS__);                              \
  if (!holder.ok()) leave holder.status();                  \
  target = *std::move(holder)
// NOLINTEND(bugprone-macro-parentheses)

// Returns the status if it is an error. The CO_ forms are for coroutines.
#define COUPLET_TRY(...) COUPLET_LEAVE_IF_ERROR(return, __VA_ARGS__)
#define COUPLET_CO_TRY(...) COUPLET_LEAVE_IF_ERROR(co_return, __VA_ARGS__)

// Assigns a StatusOr's value to `target`, or returns its error.
#define COUPLET_ASSIGN(target, ...) \
  COUPLET_ASSIGN_OR_LEAVE(return, COUPLET_JOIN(couplet_result_, __LINE__), target, __VA_ARGS__)
#define COUPLET_CO_ASSIGN(target, ...) \
  COUPLET_ASSIGN_OR_LEAVE(co_return, COUPLET_JOIN(couplet_result_, __LINE__), target, __VA_ARGS__)
