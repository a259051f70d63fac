#include "server/transport/exchange.h"

#include <algorithm>
#include <chrono>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/clock.h"
#include "server/wire/random.h"

namespace couplet::server {
namespace {

constexpr const char* kRequestIdHeader = "x-request-id";
constexpr size_t kLongestRequestId = 128;
// Clients drop a status whose trailers pass 8 KiB, and escaping can make a text three times as
// long.
constexpr size_t kLongestStatusText = 2000;

double SecondsToDeadline(const grpc::CallbackServerContext& context) {
  const std::chrono::system_clock::time_point deadline = context.deadline();
  if (deadline == deadline.max()) return std::numeric_limits<double>::infinity();
  return std::chrono::duration<double>(deadline - std::chrono::system_clock::now()).count();
}

// The client's id where it is a plain one, and else a new one.
std::string RequestId(absl::string_view offered) {
  const auto plain = [](char c) {
    return absl::ascii_isalnum(c) || absl::string_view("-_.:/+=").find(c) != std::string::npos;
  };
  if (!offered.empty() && offered.size() <= kLongestRequestId &&
      std::ranges::all_of(offered, plain)) {
    return std::string(offered);
  }
  return absl::StrCat(absl::Hex(FreshBits(), absl::kZeroPad16));
}

Level LevelOf(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kOk:
      return Level::kInfo;
    case absl::StatusCode::kUnknown:
    case absl::StatusCode::kInternal:
    case absl::StatusCode::kResourceExhausted:
    case absl::StatusCode::kDataLoss:
      return Level::kError;
    default:
      return Level::kWarning;
  }
}

}  // namespace

Exchange::Exchange(Runtime& runtime, RpcMethod method, grpc::CallbackServerContext& context)
    : runtime_(runtime),
      method_(method),
      context_(context),
      arrived_(SteadySeconds()),
      deadline_(arrived_ + SecondsToDeadline(context)),
      request_id_(RequestId(Header(kRequestIdHeader))) {}

absl::Status Exchange::Authenticate() const {
  return runtime_.credentials.Authenticate(Header("authorization"));
}

grpc::Status Exchange::Conclude(absl::Status status, std::optional<double> retry_seconds) {
  status_ = std::move(status);
  // A trailer, because gRPC retries no call that has been sent headers.
  context_.AddTrailingMetadata(kRequestIdHeader, request_id_);
  if (retry_seconds) {
    // Clients wait for exactly this long, so without jitter they would all come back together.
    const double jitter = 0.5 + static_cast<double>(FreshBits()) * 0x1p-64;
    context_.AddTrailingMetadata("grpc-retry-pushback-ms",
                                 absl::StrCat(static_cast<int>(1000 * jitter * *retry_seconds)));
  }
  std::string text(status_.message().substr(0, kLongestStatusText));
  if (text.size() < status_.message().size()) text += "...";
  return {static_cast<grpc::StatusCode>(status_.code()), text};
}

void Exchange::Record(const Totals& totals) const {
  const double now = SteadySeconds();
  const absl::StatusCode code = CodeSeenByClient(totals.cancelled, now);
  runtime_.metrics.CountCall(method_, code, now - arrived_, totals.queued_seconds);
  const Level level = LevelOf(code);
  if (!runtime_.log.Allow(level)) return;
  LogLine line(level, "call");
  line.Add("request_id", request_id_)
      .Add("method", Name(method_))
      .Add("code", absl::StatusCodeToString(code))
      .Add("seconds", now - arrived_)
      .Add("queued_seconds", totals.queued_seconds)
      .Add("received_bytes", static_cast<double>(totals.received_bytes))
      .Add("sent_bytes", static_cast<double>(totals.sent_bytes));
  if (code == absl::StatusCode::kUnauthenticated) line.Add("peer", context_.peer());
  // The text of a client's own error may quote its data.
  if (level == Level::kError) line.Add("message", status_.message());
  runtime_.log.Write(line);
}

absl::string_view Exchange::Header(const char* name) const {
  const auto& headers = context_.client_metadata();
  const auto found = headers.find(name);
  if (found == headers.end()) return {};
  return {found->second.data(), found->second.size()};
}

absl::StatusCode Exchange::CodeSeenByClient(bool cancelled, double now) const {
  if (!cancelled) return status_.code();
  // A client cancels at its own deadline, and gRPC rounds up the one that it sends here.
  const double rounding = 0.02 + 0.02 * (now - arrived_);
  return now + rounding >= deadline_ ? absl::StatusCode::kDeadlineExceeded
                                     : absl::StatusCode::kCancelled;
}

}  // namespace couplet::server
