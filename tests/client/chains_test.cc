#include <gmock/gmock.h>

#include <algorithm>
#include <array>
#include <thread>

#include "client/cpp/arrays.h"
#include "tests/client/relay.h"

namespace couplet::client {
namespace {

// All that an observer saw, in a form that does not depend on how replicates were grouped.
struct Transcript {
  bool operator==(const Transcript&) const = default;

  ChainObserver Observer() {
    return [this](v1::RunChainsResponse event) {
      if (!event.has_replicates()) {
        if (event.has_plan()) event.mutable_plan()->mutable_info()->clear_compute_seconds();
        ends.push_back(event.SerializeAsString());
        return absl::OkStatus();
      }
      const v1::Replicates& r = event.replicates();
      Append(r.meeting_times(), columns[0]);
      Append(r.means(), columns[1]);
      Append(r.second_moments(), columns[2]);
      Append(r.signed_measure().atoms(), columns[3]);
      return absl::OkStatus();
    };
  }

  template <typename Array>
  static void Append(const Array& array, std::string& out) {
    out.append(reinterpret_cast<const char*>(View(array).data()), View(array).size_bytes());
  }

  // The plan and the summary.
  std::vector<std::string> ends;
  std::array<std::string, 4> columns;
};

Transcript Record(const Client& client, const v1::RunChainsRequest& request,
                  const Model& model = {}) {
  Transcript transcript;
  const absl::StatusOr<ChainResult> result =
      model ? client.RunChainsWithModel(request, model, transcript.Observer())
            : client.RunChains(request, transcript.Observer());
  EXPECT_EQ(result.status(), absl::OkStatus());
  EXPECT_EQ(transcript.ends.size(), request.replicates() > 0 ? 2 : 1);
  EXPECT_EQ(transcript.columns[0].size(), request.replicates() * sizeof(int32_t));
  EXPECT_TRUE(result.ok() && result->summary.replicates() == request.replicates());
  return transcript;
}

v1::RunChainsRequest Chains(const std::string& settings, int replicates = 300) {
  auto request = Parse<v1::RunChainsRequest>(
      "target { gaussian { mean { values: [1, 2] } covariance { values: [2, 1, 1, 2] } } }" +
      settings);
  request.set_replicates(replicates);
  request.mutable_options()->set_seed(5);
  request.mutable_options()->set_first(1000);
  return request;
}

constexpr const char* kFixed = "kernel { type: KERNEL_TYPE_RANDOM_WALK step_size: 1 } lag: 2 ";

std::vector<v1::RunChainsRequest> EveryKindOfSummary() {
  return {Chains("estimate {}"), Chains("lag: 0 options { raw: true }"),
          Chains("estimate { cross_moments: true signed_measure: true } options { raw: true }"),
          Chains(std::string(kFixed) + "max_iterations: 5 estimate { burn_in: 1 length: 3 }")};
}

TEST(Chains, OneServerGetsOneCall) {
  Relay relay;
  EXPECT_TRUE(Record(relay.Connect(), Chains("")) == Record(Uncut(), Chains("")));
  EXPECT_EQ(relay.calls, 1);
}

TEST(Chains, ReplicasGiveTheBitsOfOneServerAndTuneOnce) {
  for (const v1::RunChainsRequest& request : EveryKindOfSummary()) {
    Relay a;
    Relay b;
    const Client client = Client::Connect({.server = a.address() + "," + b.address()}).value();
    EXPECT_TRUE(Record(client, request) == Record(Uncut(), request)) << request.DebugString();
    EXPECT_GT(a.calls + b.calls, 2);
    EXPECT_EQ(a.tunings + b.tunings, request.kernel().has_step_size() ? 0 : 1);
  }
}

TEST(Chains, ABrokenStreamResumesAtTheFirstMissingReplicate) {
  for (const v1::RunChainsRequest& request : EveryKindOfSummary()) {
    // The third stream loses only its summary.
    Relay relay;
    relay.break_after = 100;
    EXPECT_TRUE(Record(relay.Connect(), request) == Record(Uncut(), request));
    EXPECT_EQ(relay.calls, 3);
    EXPECT_LE(relay.tunings, 1);
  }
}

TEST(Chains, ARunWithoutASeedKeepsThatOfItsPlan) {
  for (const int replicas : {1, 2}) {
    Relay relay;
    relay.break_after = 47;
    v1::RunChainsRequest request = Chains("estimate {}");
    request.mutable_options()->clear_seed();
    const ChainResult result = relay.Connect({.replicas = replicas}).RunChains(request).value();
    request.mutable_options()->set_seed(result.plan.info().seed());
    EXPECT_EQ(result.summary.DebugString(), Uncut().RunChains(request)->summary.DebugString());
  }
}

TEST(Chains, NoReplicatesGivesThePlanAlone) {
  const Client client = Client::Wrap(ServiceChannel(), {.replicas = 3}).value();
  for (const int replicates : {0, 1, 2}) {
    EXPECT_TRUE(Record(client, Chains("", replicates)) == Record(Uncut(), Chains("", replicates)));
  }
}

TEST(Chains, ASlowObserverHoldsBackTheRanges) {
  Relay relay;
  int seen = 0;
  const auto stall = [&](const v1::RunChainsResponse& event) {
    if (!event.has_replicates()) return absl::OkStatus();
    ++seen;
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
    return absl::UnavailableError("the disk is full");
  };
  const Client client = relay.Connect({.page_bytes = 100, .replicas = 2});
  EXPECT_EQ(client.RunChains(Chains(kFixed, 1'000'000), stall).status(),
            absl::UnavailableError("the disk is full"));
  EXPECT_EQ(seen, 1);
  // The plan, and two ranges for each of two streams to each replica.
  EXPECT_LE(relay.calls, 9);
}

TEST(Chains, AStopEndsTheRun) {
  for (const int replicas : {1, 3}) {
    std::stop_source stop;
    const auto stop_soon = [&](const v1::RunChainsResponse& event) {
      if (event.has_replicates()) stop.request_stop();
      return absl::OkStatus();
    };
    const auto result =
        Client::Wrap(ServiceChannel(), {.replicas = replicas})
            ->RunChains(Chains(kFixed, 3'000'000), stop_soon, {.stop = stop.get_token()});
    EXPECT_TRUE(absl::IsCancelled(result.status())) << result.status();
  }
}

TEST(Chains, ARangesErrorEndsTheRun) {
  Relay relay;
  relay.admit = [](int call, grpc::ServerContext&) {
    return call == 4 ? grpc::Status(grpc::INTERNAL, "fault") : grpc::Status::OK;
  };
  EXPECT_EQ(relay.Connect({.replicas = 2}).RunChains(Chains(kFixed, 5000)).status(),
            absl::InternalError("fault"));
}

// N(3, 1).
absl::StatusOr<v1::Evaluation> ShiftedNormal(const v1::Evaluate& question) {
  std::vector<double> log_density;
  for (const double x : View(question.points())) log_density.push_back(-(x - 3) * (x - 3) / 2);
  v1::Evaluation answer;
  *answer.mutable_log_density() = MakeArray(log_density);
  return answer;
}

v1::RunChainsRequest ModelChains() {
  v1::RunChainsRequest request = Chains(R"(
    kernel { type: KERNEL_TYPE_RANDOM_WALK step_size: 2 } lag: 20
    start { mean { values: 0 } std_dev { values: 1 } } estimate { burn_in: 20 length: 60 })");
  request.mutable_target()->mutable_client()->set_dimension(1);
  return request;
}

TEST(Chains, AModelsMeanIsEstimatedEvenAcrossBreaks) {
  const v1::Summary summary =
      Uncut().RunChainsWithModel(ModelChains(), ShiftedNormal).value().summary;
  EXPECT_NEAR(View(summary.mean())[0], 3, 4 * View(summary.mean_std_error())[0]);
  Relay relay;
  relay.break_after = 200;
  EXPECT_TRUE(Record(relay.Connect(), ModelChains(), ShiftedNormal) ==
              Record(Uncut(), ModelChains(), ShiftedNormal));
  EXPECT_EQ(relay.calls, 2);
}

TEST(Chains, AModelsErrorIsTheResultAndIsNotRetried) {
  int asked = 0;
  const auto fail = [&](const v1::Evaluate&) {
    ++asked;
    return absl::UnavailableError("no licence");
  };
  EXPECT_EQ(Uncut().RunChainsWithModel(ModelChains(), fail).status(),
            absl::UnavailableError("no licence"));
  EXPECT_EQ(asked, 1);
}

}  // namespace
}  // namespace couplet::client
