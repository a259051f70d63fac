#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace couplet::server {

// The bearer tokens that are accepted. Only their digests are kept.
class Tokens {
 public:
  // Each line has a token, and may then have the RFC 3339 time at which it expires. Blank lines and
  // lines that begin with # are skipped. Errors never quote the text.
  static absl::StatusOr<Tokens> Parse(absl::string_view text);

  // Checks the value of an `authorization` header. The time that it takes does not depend on how
  // much of a token is right, on its length, or on which one it is.
  absl::Status Check(absl::string_view header, absl::Time now) const;

  bool empty() const { return entries_.empty(); }
  bool operator==(const Tokens&) const = default;

 private:
  using Digest = std::array<uint8_t, 32>;
  struct Entry {
    Digest digest;
    absl::Time expiry = absl::InfiniteFuture();

    bool operator==(const Entry&) const = default;
  };

  static Digest Hash(absl::string_view token);

  std::vector<Entry> entries_;
};

}  // namespace couplet::server
