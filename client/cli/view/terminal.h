#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"
#include "client/cli/view/statistics.h"

namespace couplet::cli {

// Printable text, broken at spaces to fit, with later lines indented.
std::string Wrapped(absl::string_view text, size_t columns = 100);

// One bar a line.
std::string TextHistogram(const Tally& tally);

// Writes one printable line to standard error, after the program's name.
void Complain(absl::string_view message);

// A bar on standard error, if that is a terminal. It is erased at the end, and on Ctrl-C.
class Progress {
 public:
  Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void Show(absl::string_view label, uint64_t done, uint64_t total);

 private:
  bool on_terminal_;
  std::string label_;
  std::chrono::steady_clock::time_point drawn_;
};

}  // namespace couplet::cli
