#pragma once

#include "client/cpp/options.h"

namespace couplet::client {

// Adds --server and the flags that secure it to a CLI::App, and returns the --server option.
// `options` must outlive the parse. It is a template so that this header need not read CLI11's.
template <typename App>
auto* AddConnectionFlags(App& app, ClientOptions& options) {
  constexpr const char* kGroup = "Connection";
  auto* server = app.add_option("--server", options.server,
                                "HOST:PORT, several joined by commas, or dns:///NAME:PORT");
  server->type_name("ADDRESS")->group(kGroup);
  app.add_flag("--tls", options.tls, "Use TLS with the system's roots")
      ->needs(server)
      ->group(kGroup);
  const auto add = [&](const char* flag, const char* type, std::string& value, const char* help) {
    app.add_option(flag, value, help)->type_name(type)->needs(server)->group(kGroup);
  };
  add("--tls-ca", "FILE", options.tls_ca_file, "Use TLS, and trust these roots");
  add("--tls-cert", "FILE", options.tls_cert_file, "This client's certificate, for mutual TLS");
  add("--tls-key", "FILE", options.tls_key_file, "The key of --tls-cert");
  add("--tls-server-name", "NAME", options.tls_server_name,
      "The name in the servers' certificates; by default the first host");
  add("--token-file", "FILE", options.token_file, "Send the first bearer token in this file");
  return server;
}

}  // namespace couplet::client
