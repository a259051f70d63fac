#pragma once

#include <memory>
#include <span>

#include "core/base/array.h"
#include "core/base/options.h"
#include "server/scheduler/block_pool.h"

namespace couplet::server {

// One pooled block, cut into the arrays of a reply.
class ReplyMemory {
 public:
  // For at most four arrays, of `bytes` in all.
  ReplyMemory(BlockPool& pool, size_t bytes) : block_(pool.Take(bytes + 4 * kAlignment)) {}

  template <typename T>
  std::span<T> Cut(size_t count) {
    T* first = reinterpret_cast<T*>(block_->data() + used_);
    used_ += (count * sizeof(T) + kAlignment - 1) / kAlignment * kAlignment;
    return {first, count};
  }

  std::shared_ptr<const void> owner() const { return block_; }

 private:
  static constexpr size_t kAlignment = 64;

  std::shared_ptr<BlockPool::Block> block_;
  size_t used_ = 0;
};

// `axes`, after the batch axis where there is one.
inline Shape Batched(const DrawShape& shape, Shape axes) {
  if (shape.batched) axes.insert(axes.begin(), shape.items);
  return axes;
}

}  // namespace couplet::server
