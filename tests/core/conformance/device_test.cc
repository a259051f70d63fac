// What the GPU back end does when its device fails, and which jobs it is given.
#include <type_traits>

#include "core/backend/cuda/device_pointer.h"
#include "tests/core/conformance/fixture.h"
#include "tests/core/support/thrust_host.h"

namespace couplet::test {
namespace {

template <typename Pointer>
concept Dereferenceable = requires(Pointer pointer) { *pointer; };

static_assert(!std::is_constructible_v<DevicePointer<double>, double*>);
static_assert(!std::is_constructible_v<double*, DevicePointer<double>>);
static_assert(!std::is_constructible_v<void*, DevicePointer<double>>);
static_assert(Dereferenceable<double*> && !Dereferenceable<DevicePointer<double>>);

GaussianRequest ManyRejections(uint32_t count) {
  GaussianRequest request = RandomGaussians(4, 1, 1);
  request.coupling.method = Method::kRejection;
  request.count = count;
  return request;
}

template <typename Job>
absl::StatusCode CodeOf(const Job& job) {
  try {
    job();
    return absl::StatusCode::kOk;
  } catch (const absl::BadStatusOrAccess& error) {
    return error.status().code();
  }
}

absl::StatusOr<Backend> BackendFor(Harness& harness, const PairJob& job) {
  const int64_t pairs = job.shape.pairs();
  std::vector<double> rows(2 * pairs * job.shape.dimension);
  std::vector<uint8_t> met(pairs);
  std::vector<int32_t> rounds(pairs);
  Call call(harness.pool());
  const auto report = Wait(harness.engine().Run(
      job, {rows.data(), &rows[rows.size() / 2], met.data(), rounds.data()}, call));
  if (!report.ok()) return report.status();
  return report->backend;
}

TEST(Device, AFailureOfAnyOperationFailsThatCallAlone) {
  const auto faults = std::make_shared<Faults>();
  Harness harness(*Engine::Create({Backend::kCuda, "", OpenThrustHost(faults)}), 1);
  const ChainRequest chains{TwoBlock{2}, {.lag = 1}, 100};
  const std::function<void()> jobs[] = {
      [&] { harness.Draw(ManyRejections(1500)); },
      [&] { harness.Draw(ResampleRequest{RandomLogWeights(6000, 1), RandomLogWeights(6000, 2)}); },
      [&] { harness.RunChains(chains); }};
  for (const auto& job : jobs) {
    faults->failing_operation = -1;
    faults->operations = 0;
    job();
    for (int64_t failing = faults->operations - 1; failing >= 0; --failing) {
      faults->operations = 0;
      faults->failing_operation = failing;
      ASSERT_EQ(CodeOf(job), absl::StatusCode::kResourceExhausted) << "operation " << failing;
      ASSERT_EQ(harness.engine().device_state().memory_bytes, 0);
    }
    EXPECT_EQ(CodeOf(job), absl::StatusCode::kOk);
  }
  EXPECT_FALSE(harness.engine().device_state().failed);
}

TEST(Device, AutoTakesOnlyLargeJobsAndLeavesAFailedDevice) {
  const auto faults = std::make_shared<Faults>();
  faults->sticky = true;
  Harness harness(*Engine::Create({Backend::kAuto, "", OpenThrustHost(faults)}));
  const PairJob large = harness.Checked(ManyRejections(100'000)).value();
  EXPECT_EQ(BackendFor(harness, harness.Checked(ManyRejections(10)).value()).value(),
            Backend::kCpu);
  EXPECT_EQ(BackendFor(harness, large).value(), Backend::kCuda);

  UnivariateRequest quantiles{
      Gamma{{2.0}, {1.0}}, Gamma{{3.0}, {1.0}}, 5000, {Method::kCommonRandom}};
  EXPECT_EQ(BackendFor(harness, harness.Checked(quantiles).value()).value(), Backend::kCpu);
  quantiles.options.backend = Backend::kCuda;
  EXPECT_EQ(BackendFor(harness, harness.Checked(quantiles).value()).status().code(),
            absl::StatusCode::kFailedPrecondition);

  faults->failing_operation = faults->operations + 20;
  EXPECT_EQ(BackendFor(harness, large).status().code(), absl::StatusCode::kUnavailable);
  EXPECT_TRUE(harness.engine().device_state().failed);
  EXPECT_EQ(BackendFor(harness, large).value(), Backend::kCpu);
}

}  // namespace
}  // namespace couplet::test
