#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/program/address.h"
#include "server/settings.h"

namespace couplet::server {

struct Flags {
  Settings settings;
  Address listen;
  std::optional<Address> metrics_listen;
  std::optional<Address> health_listen;
  double drain_delay_seconds;
  double drain_grace_seconds;
  double reload_seconds;
};

// Reads the command line and the COUPLET_* variables. Gives nothing once it has printed the help or
// the version.
absl::StatusOr<std::optional<Flags>> ParseFlags(int argc, const char* const* argv);

}  // namespace couplet::server
