#pragma once

#include <sys/socket.h>

#include <string>

#include "absl/status/statusor.h"

namespace couplet::server {

// A place to listen. A name stands for one address, its first IPv4 one if it has any, so that what
// is checked is what is bound.
class Address {
 public:
  // `text` is HOST:PORT, with an IPv6 host in brackets. Errors name `flag`.
  static absl::StatusOr<Address> Resolve(const std::string& text, const std::string& flag);

  bool loopback() const;
  // Numeric.
  std::string ToString() const { return WithPort(port_); }
  std::string WithPort(int port) const;

  // Says why the address cannot be bound, which neither gRPC nor the metrics server would.
  absl::Status CheckFree() const;

 private:
  Address() = default;

  std::string flag_;
  std::string host_;
  int port_ = 0;
  sockaddr_storage socket_address_{};
  socklen_t length_ = 0;
};

}  // namespace couplet::server
