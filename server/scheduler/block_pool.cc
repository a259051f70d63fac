#include "server/scheduler/block_pool.h"

#include <bit>

namespace couplet::server {
namespace {

// Below this, the allocator's own caches are quicker.
constexpr size_t kSmallestPooledBytes = 64 << 10;
constexpr size_t kMostIdleBlocks = 256;

// Sixteen sizes to each doubling, so that like replies share blocks and little is wasted.
size_t Capacity(size_t bytes) {
  const size_t step = std::bit_floor(bytes) / 16;
  return (bytes + step - 1) / step * step;
}

}  // namespace

std::shared_ptr<BlockPool::Block> BlockPool::Take(size_t bytes) {
  if (bytes < kSmallestPooledBytes) return std::make_shared<Block>(bytes);
  const size_t capacity = Capacity(bytes);
  std::unique_ptr<Block> block = Find(capacity);
  if (!block) block = std::make_unique<Block>(capacity);
  return {block.release(),
          [pool = shared_from_this()](Block* used) { pool->Keep(std::unique_ptr<Block>(used)); }};
}

void BlockPool::Trim() {
  const std::lock_guard lock(mutex_);
  while (!idle_.empty() && idle_.front().stale) FreeOldest();
  for (Idle& idle : idle_) idle.stale = true;
}

void BlockPool::Clear() {
  const std::lock_guard lock(mutex_);
  while (!idle_.empty()) FreeOldest();
}

size_t BlockPool::idle_bytes() const {
  const std::lock_guard lock(mutex_);
  return idle_bytes_;
}

std::unique_ptr<BlockPool::Block> BlockPool::Find(size_t capacity) {
  const std::lock_guard lock(mutex_);
  // The newest is the likeliest to be in the CPU's cache.
  for (auto idle = idle_.end(); idle != idle_.begin();) {
    if ((--idle)->block->size() != capacity) continue;
    std::unique_ptr<Block> block = std::move(idle->block);
    idle_.erase(idle);
    idle_bytes_ -= capacity;
    return block;
  }
  return nullptr;
}

void BlockPool::Keep(std::unique_ptr<Block> block) {
  if (block->size() > max_idle_bytes_) return;
  const std::lock_guard lock(mutex_);
  idle_bytes_ += block->size();
  idle_.push_back({std::move(block)});
  while (idle_bytes_ > max_idle_bytes_ || idle_.size() > kMostIdleBlocks) FreeOldest();
}

void BlockPool::FreeOldest() {
  idle_bytes_ -= idle_.front().block->size();
  idle_.pop_front();
}

}  // namespace couplet::server
