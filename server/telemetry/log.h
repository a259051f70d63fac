// One JSON object a line.
#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <string>
#include <thread>

#include "absl/strings/string_view.h"

namespace couplet::server {

enum class Level { kInfo, kWarning, kError };

class LogLine {
 public:
  LogLine(Level level, absl::string_view event);

  // Escapes everything but printable ASCII.
  LogLine& Add(absl::string_view key, absl::string_view text);
  LogLine& Add(absl::string_view key, double number);

  Level level() const { return level_; }
  // With its newline.
  std::string ToString() const { return text_ + "}\n"; }

 private:
  Level level_;
  std::string text_;
};

// A thread of its own does the writing, so a log that nobody reads loses lines and holds up no
// call. Thread-safe.
class Log {
 public:
  struct Options {
    // Negative: there is no log.
    int descriptor = -1;
    Level level = Level::kInfo;
    int calls_per_second = 100;
  };

  explicit Log(const Options& options);
  // Writes what is left, unless the reader has stalled.
  ~Log();

  // Whether to make a line that clients can cause at will. Each level has a rate of its own, so
  // successes do not crowd out failures.
  bool Allow(Level level);
  void Write(const LogLine& line);
  // Whatever the level.
  void Announce(const LogLine& line);

  uint64_t dropped() const { return dropped_; }

 private:
  struct Window {
    std::atomic<int64_t> second = 0;
    std::atomic<int64_t> lines = 0;
  };

  void Run();
  void Send(absl::string_view text) const;

  const Options options_;
  std::array<Window, 3> windows_;
  std::atomic<uint64_t> dropped_ = 0;
  std::atomic<bool> stopping_ = false;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::condition_variable stop_;
  std::string pending_;
  std::thread writer_;
};

}  // namespace couplet::server
