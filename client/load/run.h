#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/load/latencies.h"
#include "client/load/laws.h"
#include "client/load/settings.h"

namespace couplet::load {

// The calls that were due after the warm-up.
struct Tally {
  std::map<std::string, uint64_t> statuses;
  // Of those that succeeded, from when each was due.
  Latencies latencies;
  // Successes that ended within the measured time, whenever they were due.
  uint64_t completed = 0;
};

struct Results {
  Tally all;
  std::array<Tally, kJobKinds> jobs;
  // How long after it was due each call was sent.
  Latencies send_delays;
  // The first message of each failing status.
  std::map<std::string, std::string> errors;

  // These cover the warm-up too.
  Evidence evidence;
  uint64_t wrong_replies = 0;
  // The first few wrong replies, and then each law that the run as a whole broke.
  std::vector<std::string> violations;

  bool Passed() const { return violations.empty() && all.latencies.count() > 0; }
};

// Ends within the warm-up, the duration and one timeout. Fails if the server does not answer at
// the start.
absl::StatusOr<Results> Run(const Settings& settings);

}  // namespace couplet::load
