#include "server/program/metrics_endpoint.h"

#include <unistd.h>

#include <ctime>
#include <fstream>

#include "absl/strings/str_cat.h"
#include "core/base/version.h"
#include "prometheus/collectable.h"
#include "prometheus/exposer.h"
#include "prometheus/metric_family.h"

namespace couplet::server {
namespace {

using prometheus::MetricFamily;

double ResidentBytes() {
  double pages = 0;
  double resident_pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> resident_pages;
  return resident_pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

// A counter if the name says so, and else a gauge.
MetricFamily Reading(const std::string& name, const char* help, double value,
                     std::vector<prometheus::ClientMetric::Label> labels = {}) {
  const bool counter = name.ends_with("_total");
  prometheus::ClientMetric metric;
  metric.label = std::move(labels);
  (counter ? metric.counter.value : metric.gauge.value) = value;
  const auto type = counter ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge;
  return {name, help, type, {metric}};
}

class Readings final : public prometheus::Collectable {
 public:
  Readings(const Runtime& runtime, const std::atomic<bool>& serving)
      : runtime_(runtime), serving_(serving) {}

  std::vector<MetricFamily> Collect() const override {
    const Admission::Load load = runtime_.admission.load();
    const DeviceState device = runtime_.engine.device_state();
    return {
        Reading("couplet_requests_in_flight", "Calls admitted and not yet ended.", load.calls),
        Reading("couplet_queued_slices", "Slices of work waiting for a worker.",
                runtime_.pool.queued()),
        Reading("couplet_admitted_bytes", "Memory reserved by the calls in flight.", load.bytes),
        Reading("couplet_admission_limit_bytes", "The most that calls may reserve.",
                runtime_.admission.options().max_bytes),
        Reading("couplet_admitted_work_seconds", "Predicted work left, in seconds of one core.",
                load.seconds),
        Reading("couplet_device_memory_bytes", "GPU memory held.", device.memory_bytes),
        Reading("couplet_device_kernel_seconds_total", "Time in GPU kernels.",
                device.kernel_seconds),
        Reading("couplet_serving", "1 while health says serving.", serving_ ? 1 : 0),
        Reading("couplet_worker_threads", "Worker threads.", runtime_.pool.threads()),
        Reading("couplet_cpu_seconds_total", "The process's CPU time.",
                static_cast<double>(std::clock()) / CLOCKS_PER_SEC),
        Reading("couplet_resident_memory_bytes", "The process's resident memory.", ResidentBytes()),
        Reading("couplet_tls_certificate_expiry_timestamp_seconds",
                "When the certificate in use expires, or 0 without TLS.",
                runtime_.credentials.certificate_expiry()),
        Reading("couplet_credential_reload_failures_total",
                "Readings of the TLS or token files that were refused.",
                runtime_.credentials.reload_failures()),
        Reading("couplet_log_lines_dropped_total", "Log lines left out.", runtime_.log.dropped()),
        Reading("couplet_build_info", "Always 1.", 1,
                {{"instruction_set", runtime_.engine.instruction_set()}, {"version", Version()}}),
    };
  }

 private:
  const Runtime& runtime_;
  const std::atomic<bool>& serving_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<MetricsEndpoint>> MetricsEndpoint::Listen(
    const Address& address, const Runtime& runtime, const std::atomic<bool>& serving) {
  auto endpoint = std::make_unique<MetricsEndpoint>();
  try {
    // The timeout frees a thread from a client that connects and says nothing.
    endpoint->exposer_ = std::make_unique<prometheus::Exposer>(std::vector<std::string>{
        "listening_ports", address.ToString(), "num_threads", "4", "request_timeout_ms", "5000"});
  } catch (const std::exception&) {
    return absl::UnavailableError(
        absl::StrCat("cannot serve metrics on ", address.ToString(), " (--metrics-listen)"));
  }
  endpoint->sources_ = {runtime.metrics.collectable(),
                        std::make_shared<Readings>(runtime, serving)};
  for (const auto& source : endpoint->sources_) endpoint->exposer_->RegisterCollectable(source);
  return endpoint;
}

MetricsEndpoint::~MetricsEndpoint() {
  // This waits for a scrape that is under way.
  for (const auto& source : sources_) exposer_->RemoveCollectable(source);
  // Stopping the HTTP server takes two seconds, so it is left to end with the process.
  [[maybe_unused]] static prometheus::Exposer* volatile abandoned;
  abandoned = exposer_.release();
}

int MetricsEndpoint::port() const { return exposer_->GetListeningPorts().front(); }

}  // namespace couplet::server
