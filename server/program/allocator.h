// Bounds what tcmalloc keeps of freed memory. With any other allocator these do nothing.
#pragma once

#include "server/runtime.h"

namespace couplet::server {

// Call it once, before the threads start.
void LimitThreadCaches(int workers);

// Keeping freed memory is what makes tcmalloc quick, but the budget counts that too. This lets it
// keep a quarter, and keeps nothing idle once three quarters are taken.
void FreeIdleMemory(Runtime& runtime);

}  // namespace couplet::server
