#include "server/scheduler/admission.h"

#include <gtest/gtest.h>

#include <deque>
#include <random>
#include <thread>
#include <vector>

namespace couplet::server {
namespace {

constexpr double kMiB = 1 << 20;
constexpr double kNoDeadline = std::numeric_limits<double>::infinity();
constexpr Cost kSmall = {.seconds = 1e-4, .bytes = 32 << 10};
using Reason = Admission::Reason;

class AdmissionTest : public testing::Test {
 protected:
  // Keeps the ticket if the call is admitted.
  std::optional<Reason> Ask(const Cost& cost, double deadline = kNoDeadline) {
    const auto refusal = held_.emplace_back(admission_).Request(cost, deadline);
    if (!refusal) return std::nullopt;
    held_.pop_back();
    return refusal->reason;
  }

  int AdmitUntilRefused(const Cost& cost, double deadline = kNoDeadline) {
    int admitted = 0;
    while (!Ask(cost, deadline)) ++admitted;
    return admitted;
  }

  Admission admission_{
      {.threads = 2, .max_calls = 1000, .max_bytes = 64 << 20, .max_queue_seconds = 1}};
  std::deque<Admission::Ticket> held_;
};

TEST_F(AdmissionTest, AnIdleServerTakesAnyJob) {
  EXPECT_EQ(Ask({.seconds = 1e9, .bytes = 1e12}, /*deadline=*/0.001), std::nullopt);
}

TEST_F(AdmissionTest, ASmallCallIsTakenBesideAsManyLongRunsAsFit) {
  // Eight others for each of two threads, and the run itself.
  EXPECT_EQ(AdmitUntilRefused({.seconds = 600, .bytes = 1000}), 17);
  EXPECT_EQ(Ask({.seconds = 600, .bytes = 1000}), Reason::kWork);
  EXPECT_EQ(Ask(kSmall, /*deadline=*/0.01), std::nullopt);
}

TEST_F(AdmissionTest, ASmallCallIsTakenBesideOneThatIsOverTheBudget) {
  EXPECT_EQ(Ask({.bytes = 500 * kMiB}), std::nullopt);
  EXPECT_EQ(Ask({.bytes = 2 * kMiB}), Reason::kMemory);
  EXPECT_EQ(Ask(kSmall), std::nullopt);
}

TEST_F(AdmissionTest, ALargeCallIsNotStarvedBySmallOnes) {
  EXPECT_EQ(Ask(kSmall), std::nullopt);
  EXPECT_EQ(Ask({.bytes = 500 * kMiB}), std::nullopt);
}

TEST_F(AdmissionTest, ShortCallsQueueForAtMostTheLimit) {
  // Two threads get through 200 of these in the one second.
  EXPECT_EQ(AdmitUntilRefused({.seconds = 0.01}), 201);
}

TEST_F(AdmissionTest, ACallIsShedWhenTheQueueWouldUseUpItsDeadline) {
  EXPECT_EQ(AdmitUntilRefused({.seconds = 0.01}, /*deadline=*/0.2), 21);
  EXPECT_EQ(Ask({.seconds = 0.01}), std::nullopt);
}

TEST_F(AdmissionTest, LargeCallsLeaveAnEighthOfTheMemoryForSmallOnes) {
  EXPECT_EQ(AdmitUntilRefused({.bytes = 4 * kMiB}), 14);
  EXPECT_EQ(AdmitUntilRefused({.bytes = kMiB}), 8);
  EXPECT_EQ(admission_.load().bytes, 64 * kMiB);
}

TEST_F(AdmissionTest, ASettledCallFreesItsPlaceButKeepsItsReply) {
  EXPECT_EQ(AdmitUntilRefused({}), 1000);
  EXPECT_EQ(Ask({}), Reason::kCalls);
  held_.front().Settle(5000);
  EXPECT_EQ(Ask({}), std::nullopt);
  EXPECT_EQ(admission_.load().calls, 1001);
  EXPECT_EQ(admission_.load().bytes, 5000);
}

TEST_F(AdmissionTest, ARunThatWaitsForItsClientKeepsNoOtherOut) {
  AdmitUntilRefused({.seconds = 600});
  held_.front().Revise({});
  EXPECT_EQ(Ask({.seconds = 600}), std::nullopt);
}

TEST_F(AdmissionTest, ARunThatOverrunsItsPredictionCountsForMore) {
  double used = 1;
  Ask({.seconds = 2});
  held_.front().Follow([&used] { return used; });
  admission_.ReviewOverruns();
  EXPECT_EQ(admission_.load().seconds, 2);
  used = 12;
  admission_.ReviewOverruns();
  EXPECT_EQ(admission_.load().seconds, 10);
  held_.front().Revise({});
  admission_.ReviewOverruns();
  EXPECT_EQ(admission_.load().seconds, 0);
}

TEST_F(AdmissionTest, ARefusalLeavesTheTicketAsItWasAndSaysWhenToRetry) {
  Ask({.seconds = 3, .bytes = 50 * kMiB});
  Admission::Ticket ticket(admission_);
  ASSERT_FALSE(ticket.Request(kSmall));
  const auto refusal = ticket.Request({.bytes = 50 * kMiB});
  ASSERT_TRUE(refusal);
  EXPECT_DOUBLE_EQ(refusal->retry_seconds, 0.75);
  EXPECT_EQ(ticket.cost().bytes, kSmall.bytes);
}

TEST_F(AdmissionTest, DrainingRefusesNewCallsAndLetsAdmittedOnesGrow) {
  Ask(kSmall);
  admission_.Drain();
  EXPECT_EQ(Ask(kSmall), Reason::kDraining);
  EXPECT_FALSE(held_.front().Request({.seconds = 5, .bytes = 5 * kMiB}));
}

TEST_F(AdmissionTest, ConcurrentCallsStayInTheBudgetAndLeaveNothingBehind) {
  const auto churn = [this](int seed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution<double> unit;
    for (int i = 0; i < 2000; ++i) {
      Admission::Ticket ticket(admission_);
      ticket.Follow([] { return 3.0; });
      admission_.ReviewOverruns();
      if (ticket.Request(kSmall)) continue;
      if (ticket.Request({unit(random), 40 * kMiB * unit(random)})) continue;
      EXPECT_LE(admission_.load().bytes, 64 * kMiB);
      ticket.Revise({unit(random), ticket.cost().bytes});
      ticket.Settle(100);
    }
  };
  {
    std::vector<std::jthread> threads(4);
    for (int seed = 0; seed < 4; ++seed) threads[seed] = std::jthread(churn, seed);
  }
  const Admission::Load load = admission_.load();
  EXPECT_EQ(load.calls, 0);
  EXPECT_EQ(load.bytes, 0);
  EXPECT_EQ(load.seconds, 0);
}

}  // namespace
}  // namespace couplet::server
