// The kernels, as host functions that enqueue them. nvcc compiles them into the namespace `gpu`,
// and the host compiler, on Thrust's host system, into `thrust_host`. They throw what Thrust does.
#pragma once

#include <variant>

#include "core/backend/cuda/launches.h"

// What cudaStream_t points to. The host system ignores it.
struct CUstream_st;

namespace couplet::COUPLET_DEVICE_LANES {

void Enqueue(const DrawPairs<GaussianLayout>& launch, CUstream_st* stream);
void Enqueue(const DrawPairs<UnivariateLayout>& launch, CUstream_st* stream);
void Enqueue(const PrepareWeights& launch, CUstream_st* stream);
void Enqueue(const DrawAncestors& launch, CUstream_st* stream);
void Enqueue(const AdvanceSlots& launch, CUstream_st* stream);
void Enqueue(const ExchangeSlots& launch, CUstream_st* stream);

inline void EnqueueAny(const Launch& launch, CUstream_st* stream) {
  std::visit([stream](const auto& chosen) { Enqueue(chosen, stream); }, launch);
}

}  // namespace couplet::COUPLET_DEVICE_LANES
