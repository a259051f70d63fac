#include "server/security/tokens.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"

namespace couplet::server {

absl::StatusOr<Tokens> Tokens::Parse(absl::string_view text) {
  Tokens tokens;
  int number = 0;
  absl::ConsumePrefix(&text, "\xEF\xBB\xBF");
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    const std::vector<absl::string_view> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.empty() || words[0].front() == '#') continue;
    if (!std::ranges::all_of(words[0], absl::ascii_isgraph)) {
      return Invalid("line ", number, " has a token that is not printable ASCII");
    }
    Entry entry{Hash(words[0])};
    if (words.size() > 2 || (words.size() == 2 && !absl::ParseTime(absl::RFC3339_full, words[1],
                                                                   &entry.expiry, nullptr))) {
      return Invalid("line ", number, " must be a token, and then at most a time such as ",
                     "2030-01-31T00:00:00Z");
    }
    tokens.entries_.push_back(entry);
  }
  return tokens;
}

absl::Status Tokens::Check(absl::string_view header, absl::Time now) const {
  constexpr absl::string_view kScheme = "bearer ";
  if (!absl::StartsWithIgnoreCase(header, kScheme)) {
    return absl::UnauthenticatedError(
        "this server needs a token; send the header 'authorization: Bearer TOKEN'");
  }
  const Digest digest = Hash(absl::StripAsciiWhitespace(header.substr(kScheme.size())));
  unsigned known = 0;
  unsigned valid = 0;
  for (const Entry& entry : entries_) {
    const unsigned equal = CRYPTO_memcmp(digest.data(), entry.digest.data(), digest.size()) == 0;
    known |= equal;
    valid |= equal & static_cast<unsigned>(now < entry.expiry);
  }
  if (valid != 0) return absl::OkStatus();
  return absl::UnauthenticatedError(known != 0 ? "the bearer token has expired"
                                               : "the bearer token is not one that is accepted");
}

Tokens::Digest Tokens::Hash(absl::string_view token) {
  Digest digest{};
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data());
  return digest;
}

}  // namespace couplet::server
