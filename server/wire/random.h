#pragma once

#include <cstdint>
#include <random>

namespace couplet::server {

// Bits that differ between calls, threads and replicas. They are not for secrets.
inline uint64_t FreshBits() {
  thread_local std::mt19937_64 generator = [] {
    std::random_device device;
    std::seed_seq seed{device(), device(), device(), device()};
    return std::mt19937_64(seed);
  }();
  return generator();
}

}  // namespace couplet::server
