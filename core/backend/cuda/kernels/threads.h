// What all kernels share: how threads are started, and where their memory is.
#pragma once

#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include <cstdint>

#include "core/backend/cuda/kernels/entries.h"
#include "core/lanes/column.h"

#ifdef __CUDACC__
#define COUPLET_KERNEL __device__
#else
#define COUPLET_KERNEL
#endif

COUPLET_LANES_BEGIN

static_assert(kSpacing == kWarp);

// Enqueues functor(thread) for each thread in [0, count), and does not wait for them.
template <typename Functor>
void ForEachThread(int64_t count, const Functor& functor, [[maybe_unused]] CUstream_st* stream) {
#ifdef __CUDACC__
  const auto policy = thrust::cuda::par_nosync.on(stream);
#else
  const auto policy = thrust::device;
#endif
  thrust::for_each_n(policy, thrust::counting_iterator<int64_t>(0), count, functor);
}

COUPLET_LANE_INLINE Column MemoryOf(int64_t thread, const ThreadMemory& memory) {
  const int64_t within = thread % kWarp;
  return {memory.data.OnDevice() + (thread - within) * memory.size + within};
}

COUPLET_LANES_END
