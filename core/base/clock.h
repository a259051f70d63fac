#pragma once

#include <chrono>

namespace couplet {

// Seconds on a steady clock, from any origin.
inline double SteadySeconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace couplet
