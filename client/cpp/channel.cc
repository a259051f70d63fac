#include "client/cpp/channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/cpp/address.h"
#include "core/base/status.h"

namespace couplet::client {
namespace {

// Every call may be repeated, because the server keeps no state. Five attempts is gRPC's most.
constexpr const char* kServiceConfig = R"({
  "loadBalancingConfig": [{"round_robin": {}}],
  "methodConfig": [{
    "name": [{"service": "couplet.v1.CouplingService"}],
    "retryPolicy": {"maxAttempts": 5, "initialBackoff": "0.025s", "maxBackoff": "1s",
                    "backoffMultiplier": 2, "retryableStatusCodes": ["UNAVAILABLE"]}
  }]
})";

absl::StatusOr<std::string> ReadSmallFile(const std::string& path, const char* what) {
  constexpr size_t kMaxBytes = 4 << 20;
  std::ifstream file(path, std::ios::binary);
  std::string text;
  char block[4096];
  while (text.size() <= kMaxBytes && file.read(block, sizeof block).gcount() > 0) {
    text.append(block, file.gcount());
  }
  if (text.size() > kMaxBytes) return Invalid("the ", what, " ", path, " is larger than 4 MiB");
  if (!file.eof()) {
    return Invalid("cannot read the ", what, " ", path, ": ",
                   std::generic_category().message(errno));
  }
  return text;
}

absl::StatusOr<std::string> ReadPem(const std::string& path, const char* what, const char* label) {
  if (path.empty()) return "";
  COUPLET_ASSIGN(std::string text, ReadSmallFile(path, what));
  if (!absl::StrContains(text, absl::StrCat(label, "-----"))) {
    return Invalid("the ", what, " ", path, " holds no PEM ", label);
  }
  return text;
}

bool WantsTls(const ClientOptions& options) {
  return options.tls || !options.tls_ca_file.empty() || !options.tls_cert_file.empty() ||
         !options.tls_key_file.empty() || !options.tls_server_name.empty();
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> Credentials(
    const ClientOptions& options) {
  if (!WantsTls(options)) return grpc::InsecureChannelCredentials();
  if (options.tls_cert_file.empty() != options.tls_key_file.empty()) {
    return Invalid("mutual TLS needs both a certificate and its key, but only one was given");
  }
  grpc::SslCredentialsOptions pem;
  COUPLET_ASSIGN(pem.pem_root_certs, ReadPem(options.tls_ca_file, "CA file", "CERTIFICATE"));
  COUPLET_ASSIGN(pem.pem_cert_chain, ReadPem(options.tls_cert_file, "certificate", "CERTIFICATE"));
  COUPLET_ASSIGN(pem.pem_private_key, ReadPem(options.tls_key_file, "key file", "PRIVATE KEY"));
  return grpc::SslCredentials(pem);
}

grpc::ChannelArguments Arguments(const ClientOptions& options, const Address& address) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetServiceConfigJSON(kServiceConfig);
  arguments.SetInt(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, options.retry ? 1 : 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // A restarted or added replica is back in use within seconds.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2'000);
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 2'000);
  // Pings find a server that vanished without closing its connection, even in a silent stream.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 30'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  if (address.direct) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!options.tls_server_name.empty()) {
    arguments.SetString(GRPC_ARG_DEFAULT_AUTHORITY, options.tls_server_name);
    arguments.SetSslTargetNameOverride(options.tls_server_name);
  } else if (address.direct) {
    arguments.SetString(GRPC_ARG_DEFAULT_AUTHORITY, address.host);
    if (WantsTls(options)) arguments.SetSslTargetNameOverride(address.host);
  }
  return arguments;
}

// Reads the server's own format, in which an expiry time may follow the token on its line.
absl::StatusOr<std::string> FirstToken(const std::string& path) {
  COUPLET_ASSIGN(const std::string text, ReadSmallFile(path, "token file"));
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    line = absl::StripAsciiWhitespace(line);
    if (!line.empty() && line.front() != '#')
      return std::string(line.substr(0, line.find_first_of(" \t")));
  }
  return Invalid("the token file ", path, " holds no token");
}

}  // namespace

absl::StatusOr<std::shared_ptr<grpc::Channel>> MakeChannel(const ClientOptions& options) {
  COUPLET_ASSIGN(const Address address, ParseAddress(options.server));
  COUPLET_ASSIGN(const auto credentials, Credentials(options));
  return grpc::CreateCustomChannel(address.target, credentials, Arguments(options, address));
}

absl::StatusOr<std::string> Authorization(const ClientOptions& options) {
  std::string token = options.token;
  if (!options.token_file.empty()) {
    if (!token.empty()) return Invalid("give a token or a token file, not both");
    COUPLET_ASSIGN(token, FirstToken(options.token_file));
  }
  if (token.empty()) return "";
  // gRPC aborts the process on a header with other bytes.
  if (!std::all_of(token.begin(), token.end(), absl::ascii_isgraph)) {
    return Invalid("a token may hold only printable ASCII without spaces");
  }
  return "Bearer " + token;
}

}  // namespace couplet::client
