#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <mutex>

#include "core/base/buffer.h"

namespace couplet::server {

// Memory for replies that is used again, because faulting in fresh pages costs more than filling
// them with draws. Thread-safe. Make it with std::make_shared: blocks may outlive the server.
class BlockPool : public std::enable_shared_from_this<BlockPool> {
 public:
  using Block = Buffer<std::byte>;

  explicit BlockPool(size_t max_idle_bytes) : max_idle_bytes_(max_idle_bytes) {}

  // At least `bytes`, not cleared. It returns to the pool with its last reference.
  std::shared_ptr<Block> Take(size_t bytes);
  // Frees the blocks that have lain idle since the last time that this was called.
  void Trim();
  // Frees all that are idle.
  void Clear();

  size_t idle_bytes() const;

 private:
  struct Idle {
    std::unique_ptr<Block> block;
    bool stale = false;
  };

  std::unique_ptr<Block> Find(size_t capacity);
  void Keep(std::unique_ptr<Block> block);
  void FreeOldest();

  const size_t max_idle_bytes_;
  mutable std::mutex mutex_;
  // Oldest first.
  std::deque<Idle> idle_;
  size_t idle_bytes_ = 0;
};

}  // namespace couplet::server
