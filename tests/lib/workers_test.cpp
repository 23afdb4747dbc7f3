#include "image/workers.h"

#include <gtest/gtest.h>

#include <atomic>
#include <latch>

#include "image/lane.h"

namespace mvd::test {
namespace {

TEST(Workers, RunEveryJobOnce) {
  for (const int threads : {0, 1, 2, 5}) {
    Workers workers(threads);
    for (int count = 0; count < 60; ++count) {
      std::vector<int> runs(count);
      workers.run(count, [&](int job) { ++runs[job]; });
      ASSERT_EQ(runs, std::vector<int>(count, 1));
    }
  }
}

TEST(Workers, RunJobsAtTheSameTime) {
  Workers workers(3);
  std::latch everyone(3);
  std::vector<std::thread::id> ids(3);
  workers.run(3, [&](int job) {
    ids[job] = std::this_thread::get_id();
    everyone.arrive_and_wait();
  });
  EXPECT_TRUE(ids[0] != ids[1] && ids[1] != ids[2] && ids[0] != ids[2]);
}

TEST(Workers, PassOnAnExceptionAndCarryOn) {
  Workers workers(3);
  const auto failing = [](int job) {
    if (job == 7) throw std::runtime_error("job 7");
  };
  EXPECT_THROW(workers.run(20, failing), std::runtime_error);
  std::atomic<int> runs = 0;
  workers.run(20, [&](int) { ++runs; });
  EXPECT_EQ(runs, 20);
}

TEST(Workers, ServeSeveralCallersAndTheirOwnJobs) {
  const std::shared_ptr<Workers> workers = Workers::shared(4);
  ASSERT_EQ(workers, Workers::shared(4));
  std::atomic<int> runs = 0;
  const auto call = [&] {
    for (int round = 0; round < 200; ++round)
      workers->run(3, [&](int) { workers->run(5, [&](int) { ++runs; }); });
  };
  std::thread other(call);
  call();
  other.join();
  EXPECT_EQ(runs, 2 * 200 * 3 * 5);
  std::latch everyone(4);
  workers->run(2, [&](int) { workers->run(2, [&](int) { everyone.arrive_and_wait(); }); });
}

TEST(Lane, RunsBesideItsCallerInOrder) {
  std::vector<int> done;
  std::latch both(2);
  {
    Lane lane("test");
    lane.start([&] { both.arrive_and_wait(); });
    both.arrive_and_wait();
    for (int k = 0; k < 3; ++k) lane.start([&, k] { done.push_back(k); });
  }
  EXPECT_EQ(done, (std::vector{0, 1, 2}));
}

TEST(Workers, StripsCoverEveryRowOnce) {
  Workers workers(3);
  std::vector<std::vector<int>> visits{std::vector<int>(33), {}, std::vector<int>(8), {0}};
  workers.run_strips(
      4, [&](int part) { return static_cast<int>(visits[part].size()); }, 8,
      [&](int part, int begin, int end) {
        EXPECT_LE(end - begin, 8);
        for (int y = begin; y < end; ++y) ++visits[part].at(y);
      });
  for (const auto& part : visits) EXPECT_EQ(part, std::vector<int>(part.size(), 1));
}

}  // namespace
}  // namespace mvd::test
