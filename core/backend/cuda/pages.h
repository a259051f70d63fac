// Draws a job's pairs on a device, a page at a time.
//
// A launch gives each pair a bounded number of rounds, and the unfinished ones are compacted for
// the next, so a slow pair holds up neither its warp nor cancellation. Two queues take pages in
// turn, so one page is copied out while the next is drawn.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "core/backend/cuda/device.h"
#include "core/base/call.h"

namespace couplet {

struct OutputColumn {
  void* host;
  int64_t bytes_each;
};

struct PagedDraw {
  int64_t pairs;
  // On one CPU core.
  double seconds;
  int64_t scratch_size;
  int ensemble_size;
  // In falling order of alignment.
  std::vector<OutputColumn> columns;
  std::function<Launch(const Rounds&)> launch;
};

Task<absl::Status> DrawInPages(const PagedDraw& draw, Device& device, Call& call);

}  // namespace couplet
