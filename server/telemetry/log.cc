#include "server/telemetry/log.h"

#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <climits>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "core/base/clock.h"

namespace couplet::server {
namespace {

constexpr size_t kMostPendingBytes = 1 << 20;
constexpr int kStallMilliseconds = 200;
constexpr std::chrono::milliseconds kGatherTime(20);
constexpr std::array kLevelNames = {"info", "warning", "error"};

}  // namespace

LogLine::LogLine(Level level, absl::string_view event)
    : level_(level),
      text_(absl::StrCat(R"({"time":")",
                         absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone()),
                         "\"")) {
  Add("level", kLevelNames[static_cast<size_t>(level)]).Add("event", event);
}

LogLine& LogLine::Add(absl::string_view key, absl::string_view text) {
  absl::StrAppend(&text_, ",\"", key, "\":\"");
  for (const unsigned char c : text) {
    if (c < ' ' || c > '~' || c == '"' || c == '\\') {
      absl::StrAppendFormat(&text_, "\\u%04x", c);
    } else {
      text_ += static_cast<char>(c);
    }
  }
  text_ += '"';
  return *this;
}

LogLine& LogLine::Add(absl::string_view key, double number) {
  absl::StrAppendFormat(&text_, ",\"%s\":%.12g", key, number);
  return *this;
}

Log::Log(const Options& options) : options_(options) {
  if (options.descriptor >= 0) writer_ = std::thread([this] { Run(); });
}

Log::~Log() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  stop_.notify_one();
  if (writer_.joinable()) writer_.join();
}

bool Log::Allow(Level level) {
  if (options_.descriptor < 0 || level < options_.level) return false;
  Window& window = windows_[static_cast<size_t>(level)];
  const auto second = static_cast<int64_t>(SteadySeconds());
  if (window.second.exchange(second) != second) window.lines = 0;
  if (window.lines++ < options_.calls_per_second) return true;
  ++dropped_;
  return false;
}

void Log::Write(const LogLine& line) {
  if (line.level() >= options_.level) Announce(line);
}

void Log::Announce(const LogLine& line) {
  if (options_.descriptor < 0) return;
  const std::string text = line.ToString();
  const std::lock_guard lock(mutex_);
  if (pending_.size() > kMostPendingBytes) {
    ++dropped_;
    return;
  }
  pending_ += text;
  wake_.notify_one();
}

void Log::Run() {
  std::unique_lock lock(mutex_);
  while (true) {
    wake_.wait(lock, [this] { return stopping_ || !pending_.empty(); });
    if (pending_.empty()) return;
    const std::string text = std::exchange(pending_, {});
    lock.unlock();
    Send(text);
    lock.lock();
    // Lines gather meanwhile, so a flood of calls does not wake this thread for each.
    stop_.wait_for(lock, kGatherTime, [this] { return stopping_.load(); });
  }
}

void Log::Send(absl::string_view text) const {
  while (!text.empty()) {
    pollfd ready{options_.descriptor, POLLOUT, 0};
    if (poll(&ready, 1, kStallMilliseconds) <= 0) {
      if (stopping_) return;
      continue;
    }
    // A pipe that is ready takes this much without blocking, and keeps it in one piece.
    absl::string_view lines = text.substr(0, PIPE_BUF);
    if (const size_t end = lines.rfind('\n'); end != lines.npos) lines = lines.substr(0, end + 1);
    const ssize_t written = write(options_.descriptor, lines.data(), lines.size());
    if (written < 0 && errno != EINTR && errno != EAGAIN) return;
    if (written > 0) text.remove_prefix(written);
  }
}

}  // namespace couplet::server
