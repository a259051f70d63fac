#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace couplet::server {

// What the server needs for TLS, as PEM text.
struct Identity {
  std::string certificates;
  std::string key;
  // Empty without mutual TLS.
  std::string client_authorities;

  bool operator==(const Identity&) const = default;
};

// When the certificate expires, provided that every part can be read and that the key is the
// certificate's. Errors name the flag at fault.
absl::StatusOr<absl::Time> CheckIdentity(const Identity& identity);

}  // namespace couplet::server
