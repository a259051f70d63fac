#include "server/scheduler/timers.h"

#include <gmock/gmock.h>

#include <optional>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/task.h"
#include "server/scheduler/event.h"

namespace couplet::server {
namespace {

TEST(TimersTest, FiresWhatIsDueOnceAndInOrder) {
  double now = 100;
  Timers timers([&] { return now; });
  std::vector<int> fired;
  const Timers::Timer late(timers, 30, [&] { fired.push_back(30); });
  const Timers::Timer second(timers, 20, [&] { fired.push_back(20); });
  const Timers::Timer first(timers, 10, [&] { fired.push_back(10); });
  {
    const Timers::Timer withdrawn(timers, 5, [&] { fired.push_back(5); });
  }
  now = 109.9;
  timers.Fire();
  EXPECT_THAT(fired, testing::IsEmpty());
  now = 120;
  timers.Fire();
  timers.Fire();
  EXPECT_THAT(fired, testing::ElementsAre(10, 20));
}

TEST(TimersTest, AnActionMayDestroyItsOwnTimer) {
  Timers timers([] { return 0.0; });
  std::optional<Timers::Timer> timer;
  timer.emplace(timers, 0, [&] { timer.reset(); });
  timers.Fire();
  EXPECT_FALSE(timer);
}

Task<absl::StatusOr<int>> AwaitOrTimeOut(Event<int>& event, Timers& timers) {
  const Timers::Timer timer(timers, 0, [&event] { event.Set(1); });
  co_return co_await event;
}

TEST(EventTest, TheFirstValueWinsEvenBeforeTheWait) {
  Timers timers;
  Event<int> event;
  event.Set(7);
  event.Set(8);
  EXPECT_EQ(*Wait(AwaitOrTimeOut(event, timers)), 7);
  event.Reset();
  event.Set(9);
  EXPECT_EQ(*Wait(AwaitOrTimeOut(event, timers)), 9);
}

// What a stream does when its client answers just as its time runs out.
TEST(EventTest, AnAnswerThatRacesATimeoutResumesTheWaiterOnce) {
  Timers timers([] { return 0.0; });
  for (int i = 0; i < 300; ++i) {
    Event<int> event;
    std::atomic<int> resumed = 0;
    {
      const std::jthread client([&] { event.Set(2); });
      const std::jthread clock([&] { timers.Fire(); });
      Start(AwaitOrTimeOut(event, timers), [&](const absl::StatusOr<int>& value) {
        EXPECT_THAT(*value, testing::AnyOf(1, 2));
        ++resumed;
      });
    }
    EXPECT_EQ(resumed, 1);
  }
}

}  // namespace
}  // namespace couplet::server
