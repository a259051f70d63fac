#include "client/cpp/address.h"

#include <netdb.h>

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"

namespace couplet::client {
namespace {

constexpr const char* kDnsScheme = "dns:///";

struct HostPort {
  std::string host;
  int port = 0;
};

bool IsIpv6(absl::string_view host) { return absl::StrContains(host, ':'); }

std::string Spell(absl::string_view host, int port) {
  return IsIpv6(host) ? absl::StrCat("[", host, "]:", port) : absl::StrCat(host, ":", port);
}

absl::StatusOr<HostPort> SplitHostPort(absl::string_view entry) {
  entry = absl::StripAsciiWhitespace(entry);
  const size_t colon = entry.rfind(':');
  absl::string_view host = entry.substr(0, colon);
  const bool bracketed = absl::ConsumePrefix(&host, "[") && absl::ConsumeSuffix(&host, "]");
  const bool legal = std::all_of(host.begin(), host.end(), [&](char c) {
    return absl::ascii_isalnum(c) || absl::StrContains(bracketed ? ".:" : ".-_", c);
  });
  int port = 0;
  if (colon == absl::string_view::npos || host.empty() || !legal ||
      !absl::SimpleAtoi(entry.substr(colon + 1), &port) || port < 1 || port > 65535) {
    return Invalid("server has \"", absl::CHexEscape(entry),
                   "\"; expected HOST:PORT, several joined by commas, or dns:///NAME:PORT");
  }
  return HostPort{std::string(host), port};
}

// Numeric hosts of one family, IPv4 where there are any, so that a dual-stack server counts once.
std::vector<std::string> Resolve(const std::string& host) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (getaddrinfo(host.c_str(), nullptr, &hints, &found) != 0) return {};
  std::vector<std::string> numbers;
  for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
    char text[NI_MAXHOST];
    if (getnameinfo(entry->ai_addr, entry->ai_addrlen, text, sizeof text, nullptr, 0,
                    NI_NUMERICHOST) == 0 &&
        std::find(numbers.begin(), numbers.end(), text) == numbers.end()) {
      numbers.emplace_back(text);
    }
  }
  freeaddrinfo(found);
  if (!std::all_of(numbers.begin(), numbers.end(), IsIpv6)) std::erase_if(numbers, IsIpv6);
  return numbers;
}

absl::StatusOr<Address> ParseList(const std::string& server) {
  Address address{.direct = true};
  std::vector<HostPort> members;
  for (const absl::string_view entry : absl::StrSplit(server, ',')) {
    COUPLET_ASSIGN(const HostPort named, SplitHostPort(entry));
    if (address.host.empty()) address.host = named.host;
    const std::vector<std::string> numbers = Resolve(named.host);
    if (numbers.empty()) return absl::UnavailableError("cannot resolve the server " + named.host);
    for (const std::string& number : numbers) members.push_back({number, named.port});
  }
  // A list has one family, so IPv4 members of a mixed one are written as IPv6.
  const bool ipv6 =
      std::any_of(members.begin(), members.end(), [](const HostPort& m) { return IsIpv6(m.host); });
  const auto spell = [&](std::string* out, const HostPort& m) {
    *out += Spell(ipv6 && !IsIpv6(m.host) ? "::ffff:" + m.host : m.host, m.port);
  };
  address.target = (ipv6 ? "ipv6:" : "ipv4:") + absl::StrJoin(members, ",", spell);
  return address;
}

}  // namespace

absl::StatusOr<Address> ParseAddress(const std::string& server) {
  if (absl::StrContains(server, ',')) return ParseList(server);
  COUPLET_ASSIGN(const HostPort one, SplitHostPort(absl::StripPrefix(server, kDnsScheme)));
  return Address{
      .target = kDnsScheme + Spell(one.host, one.port),
      .host = one.host,
      .direct = one.host == "localhost" || one.host == "::1" || one.host.starts_with("127.")};
}

int CountReplicas(const std::string& server) {
  if (!server.starts_with(kDnsScheme)) {
    return 1 + static_cast<int>(std::count(server.begin(), server.end(), ','));
  }
  const absl::StatusOr<HostPort> name = SplitHostPort(absl::StripPrefix(server, kDnsScheme));
  return name.ok() ? std::max(1, static_cast<int>(Resolve(name->host).size())) : 1;
}

}  // namespace couplet::client
