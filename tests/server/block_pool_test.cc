#include "server/scheduler/block_pool.h"

#include <gtest/gtest.h>

#include <thread>
#include <vector>

namespace couplet::server {
namespace {

constexpr size_t kBlockBytes = 1 << 20;

TEST(BlockPoolTest, GivesABlockOutAgainOnlyAfterItsLastReference) {
  const auto pool = std::make_shared<BlockPool>(8 * kBlockBytes);
  auto first = pool->Take(kBlockBytes);
  const std::byte* memory = first->data();
  const auto second = pool->Take(kBlockBytes);
  EXPECT_NE(second->data(), memory);
  first.reset();
  EXPECT_EQ(pool->idle_bytes(), kBlockBytes);
  EXPECT_EQ(pool->Take(kBlockBytes - 100)->data(), memory);
}

TEST(BlockPoolTest, WastesAtMostASixteenth) {
  const auto pool = std::make_shared<BlockPool>(0);
  for (size_t bytes = 1; bytes < 20 * kBlockBytes; bytes += bytes / 3 + 1) {
    const size_t size = pool->Take(bytes)->size();
    EXPECT_GE(size, bytes);
    EXPECT_LE(size, bytes + bytes / 16);
  }
}

TEST(BlockPoolTest, KeepsNoMoreThanItsLimitAndOnlyWhileInUse) {
  const auto pool = std::make_shared<BlockPool>(3 * kBlockBytes);
  std::vector<std::shared_ptr<BlockPool::Block>> blocks(5);
  for (auto& block : blocks) block = pool->Take(kBlockBytes);
  blocks.clear();
  EXPECT_EQ(pool->idle_bytes(), 3 * kBlockBytes);
  pool->Trim();
  pool->Take(kBlockBytes);
  pool->Trim();
  EXPECT_EQ(pool->idle_bytes(), kBlockBytes);
  pool->Clear();
  EXPECT_EQ(pool->idle_bytes(), 0);
}

TEST(BlockPoolTest, NeverGivesOneBlockToTwoThreads) {
  const auto pool = std::make_shared<BlockPool>(2 * kBlockBytes);
  const auto use = [&pool](std::byte mark) {
    for (int i = 0; i < 500; ++i) {
      const auto block = pool->Take(kBlockBytes);
      (*block)[0] = mark;
      pool->Trim();
      EXPECT_EQ((*block)[0], mark);
    }
  };
  const std::jthread one(use, std::byte{1});
  const std::jthread two(use, std::byte{2});
}

}  // namespace
}  // namespace couplet::server
