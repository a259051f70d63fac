#include "client/load/report.h"

#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace couplet::load {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array<std::pair<const char*, double>, 5> kQuantiles = {
    {{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p99.9", 0.999}, {"max", 1}}};

uint64_t Calls(const Tally& tally) {
  uint64_t calls = 0;
  for (const auto& [status, count] : tally.statuses) calls += count;
  return calls;
}

double Throughput(const Settings& settings, const Tally& tally) {
  return static_cast<double>(tally.completed) / settings.duration_seconds;
}

Json ToJson(const Latencies& latencies) {
  if (latencies.count() == 0) return nullptr;
  Json out = {{"mean", latencies.Mean()}};
  for (const auto& [name, fraction] : kQuantiles) out[name] = latencies.Quantile(fraction);
  return out;
}

Json ToJson(const Settings& settings, const Tally& tally) {
  return {{"calls", Calls(tally)},
          {"statuses", tally.statuses},
          {"ok_per_second", Throughput(settings, tally)},
          {"latency_seconds", ToJson(tally.latencies)}};
}

std::string Heading(const Settings& settings) {
  const std::string loop = settings.rate == 0
                               ? absl::StrCat("Closed loop of ", settings.concurrency, " callers")
                               : absl::StrCat("Open loop of ", settings.rate, " calls a second, ",
                                              settings.poisson ? "Poisson" : "evenly spaced");
  std::string out =
      absl::StrFormat("%s: %g s after %g s of warm-up\n\n%-9s%10s%11s", loop,
                      settings.duration_seconds, settings.warm_up_seconds, "job", "calls", "OK/s");
  for (const auto& [name, fraction] : kQuantiles) {
    absl::StrAppendFormat(&out, "%10s", absl::StrCat(name, " ms"));
  }
  return out + "\n";
}

std::string Row(const Settings& settings, const char* job, const Tally& tally) {
  std::string out =
      absl::StrFormat("%-9s%10d%11.1f", job, Calls(tally), Throughput(settings, tally));
  for (const auto& [name, fraction] : kQuantiles) {
    out += tally.latencies.count() == 0
               ? absl::StrFormat("%10s", "-")
               : absl::StrFormat(" %9.3f", 1e3 * tally.latencies.Quantile(fraction));
  }
  return out + "\n";
}

std::string Verdict(const Results& results) {
  if (results.Passed()) {
    uint64_t trials = 0;
    for (const auto& [law, count] : results.evidence.Trials()) trials += count;
    return absl::StrCat("PASSED: every reply was right, and the laws held over ", trials,
                        " values\n");
  }
  if (results.violations.empty()) return "FAILED: no call succeeded\n";
  std::string out = "FAILED: the server answered wrongly\n";
  for (const std::string& violation : results.violations) out += "  " + Printable(violation) + "\n";
  return out;
}

}  // namespace

std::string Printable(const std::string& text) {
  return absl::StrReplaceAll(absl::CHexEscape(text), {{"\\\"", "\""}, {"\\'", "'"}});
}

std::string TextReport(const Settings& settings, const Results& results) {
  std::string out = Heading(settings);
  for (int job = 0; job < kJobKinds; ++job) {
    if (settings.mix[job] > 0) out += Row(settings, kJobNames[job], results.jobs[job]);
  }
  out += Row(settings, "all", results.all) + "\n";
  for (const auto& [status, count] : results.all.statuses) {
    absl::StrAppendFormat(&out, "%-20s%10d\n", status, count);
  }
  for (const auto& [status, message] : results.errors) {
    absl::StrAppend(&out, "First ", status, ": ", Printable(message), "\n");
  }
  if (settings.rate > 0 && results.send_delays.count() > 0) {
    absl::StrAppendFormat(&out, "99%% of calls were sent within %.3f ms of when they were due\n",
                          1e3 * results.send_delays.Quantile(0.99));
  }
  return out + "\n" + Verdict(results);
}

std::string JsonReport(const Settings& settings, const Results& results) {
  Json out = {{"passed", results.Passed()},
              {"loop", settings.rate == 0 ? "closed" : "open"},
              {"duration_seconds", settings.duration_seconds}};
  out.update(ToJson(settings, results.all));
  out["send_delay_seconds"] = ToJson(results.send_delays);
  for (int job = 0; job < kJobKinds; ++job) {
    if (settings.mix[job] > 0) out["jobs"][kJobNames[job]] = ToJson(settings, results.jobs[job]);
  }
  out["errors"] = results.errors;
  out["values_tested"] = results.evidence.Trials();
  out["wrong_replies"] = results.wrong_replies;
  out["violations"] = results.violations;
  return out.dump(2, ' ', true, Json::error_handler_t::replace) + "\n";
}

}  // namespace couplet::load
