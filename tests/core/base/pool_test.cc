#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <filesystem>
#include <fstream>
#include <future>
#include <vector>

#include "core/base/call.h"
#include "core/base/cores.h"
#include "core/base/status.h"

namespace couplet {
namespace {

std::future<absl::Status> Launch(Task<absl::Status> task) {
  std::promise<absl::Status> promise;
  std::future<absl::Status> future = promise.get_future();
  Start(std::move(task), [promise = std::move(promise)](absl::Status status) mutable {
    promise.set_value(std::move(status));
  });
  return future;
}

// One thread, on a clock that only slices move.
class FakeClockPool : public testing::Test {
 protected:
  std::atomic<double> now_ = 0;
  ThreadPool pool_{{1, {}, [this] { return now_.load(); }}};
};

TEST_F(FakeClockPool, ASmallCallPassesALongOne) {
  Call long_call(pool_);
  Call small_call(pool_);
  std::vector<char> order;
  std::future<absl::Status> small_done;
  const auto small = [&](int /*worker*/) {
    order.push_back('s');
    now_ += 0.001;
    return std::ranges::count(order, 's') < 3;
  };
  const auto lengthy = [&](int /*worker*/) {
    order.push_back('L');
    if (order.size() == 2) small_done = Launch(small_call.Repeat(1, small));
    now_ += 1;
    return order.size() < 7;
  };
  ASSERT_TRUE(Wait(long_call.Repeat(1, lengthy)).ok());
  ASSERT_TRUE(small_done.get().ok());
  EXPECT_EQ(std::string(order.begin(), order.end()), "LLsssLL");
  EXPECT_NEAR(small_call.queued_seconds(), 1, 1e-9);
  EXPECT_NEAR(long_call.busy_seconds(), 4, 1e-9);
}

TEST_F(FakeClockPool, ALateCallSharesEquallyInsteadOfCatchingUp) {
  Call early(pool_);
  Call late(pool_);
  int early_slices = 0;
  int late_slices = 0;
  std::future<absl::Status> late_done;
  // Its slices are half as long, so it should get twice as many.
  const auto run_late = [&](int /*worker*/) {
    ++late_slices;
    now_ += 0.5;
    return early_slices < 150;
  };
  const auto run_early = [&](int /*worker*/) {
    if (++early_slices == 100) late_done = Launch(late.Repeat(1, run_late));
    now_ += 1;
    return early_slices < 150;
  };
  ASSERT_TRUE(Wait(early.Repeat(1, run_early)).ok());
  ASSERT_TRUE(late_done.get().ok());
  EXPECT_NEAR(late_slices, 100, 3);
}

TEST_F(FakeClockPool, ACallThatOverrunsItsLimitIsStopped) {
  Call call(pool_, {.max_work_seconds = 10});
  const auto forever = [&](int /*worker*/) {
    now_ += 1;
    return true;
  };
  EXPECT_EQ(Wait(call.Repeat(1, forever)).code(), absl::StatusCode::kOutOfRange);
  EXPECT_LT(now_, 25);
}

TEST(Pool, CancellingStopsEveryWorker) {
  ThreadPool pool(4);
  Call call(pool);
  std::atomic<int> slices = 0;
  const auto forever = [&](int /*worker*/) {
    if (++slices == 100) call.Cancel();
    return true;
  };
  EXPECT_EQ(Wait(call.Repeat(4, forever)).code(), absl::StatusCode::kCancelled);
  EXPECT_EQ(Wait(call.Yield()).code(), absl::StatusCode::kCancelled);
}

TEST(Pool, ManyCallsEachCoverTheirRangeOnce) {
  ThreadPool pool(4);
  const auto cover = [&pool](int64_t count) {
    Call call(pool);
    std::vector<int> visits(count);
    const auto visit = [&](int64_t begin, int64_t end) {
      for (int64_t i = begin; i < end; ++i) ++visits[i];
      return absl::OkStatus();
    };
    EXPECT_TRUE(Wait(call.ForEachRange(count, 1e-5, visit)).ok());
    EXPECT_THAT(visits, testing::Each(1));
  };
  std::vector<std::jthread> callers;
  for (const int64_t count : {0, 1, 2, 99, 1000, 4321}) callers.emplace_back(cover, count);
}

TEST(Pool, TheEarliestErrorWinsAndAnExceptionBecomesAStatus) {
  ThreadPool pool(4);
  Call call(pool);
  const auto fail = [](int64_t begin, int64_t /*end*/) {
    return begin >= 7 ? Invalid("at ", begin) : absl::OkStatus();
  };
  EXPECT_EQ(Wait(call.ForEachRange(100, 1, fail)).message(), "at 7");
  const auto exhaust = [](int /*worker*/) -> bool { throw std::bad_alloc(); };
  EXPECT_EQ(Wait(call.Repeat(3, exhaust)).code(), absl::StatusCode::kResourceExhausted);
}

TEST(Cores, TheTightestQuotaAmongTheAncestorsCounts) {
  const std::filesystem::path mount =
      std::filesystem::path(testing::TempDir()) / absl::StrCat("cgroup", getpid());
  std::filesystem::create_directories(mount / "pod/container");
  std::filesystem::create_directories(mount / "old");
  std::ofstream(mount / "cpu.max") << "max 100000\n";
  std::ofstream(mount / "pod/cpu.max") << "150000 100000\n";
  std::ofstream(mount / "pod/container/cpu.max") << "400000 100000\n";
  std::ofstream(mount / "old/cpu.cfs_quota_us") << "50000\n";
  std::ofstream(mount / "old/cpu.cfs_period_us") << "100000\n";
  EXPECT_EQ(CgroupQuota(mount, "/pod/container"), 1.5);
  EXPECT_EQ(CgroupQuota(mount, "/old"), 0.5);
  EXPECT_EQ(CgroupQuota(mount, "/"), std::nullopt);
  std::filesystem::remove_all(mount);
}

}  // namespace
}  // namespace couplet
