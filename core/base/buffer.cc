#include "core/base/buffer.h"

#include <sys/mman.h>

namespace couplet {

RawBuffer::RawBuffer(size_t bytes) {
  constexpr size_t kHugePage = 2 << 20;
  const std::align_val_t alignment{bytes >= kHugePage ? kHugePage : 128};
  data_ = {::operator new(bytes, alignment), Free{alignment}};
  // Only a hint, so a failure changes nothing.
  if (bytes >= kHugePage) madvise(data(), bytes - bytes % kHugePage, MADV_HUGEPAGE);
}

}  // namespace couplet
