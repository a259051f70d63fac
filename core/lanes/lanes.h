// The number types that every algorithm is written over. A lane is one coupled pair: a SIMD lane on
// a CPU, a thread on a GPU.
//
//   Real  a double in each lane     Word  64 bits in each lane     Mask  a bool in each lane
//
// A translation unit is compiled for one kind of lane, which its build flags choose. Code between
// COUPLET_LANES_BEGIN and COUPLET_LANES_END goes into that kind's namespace and instruction set, so
// all kinds link into one program. Never put an #include between the two. GCC leaves
// implicit constructors outside that instruction set, so write out any that sets a lane.
//
// A lane's result must not depend on the other lanes. Code may skip work that no lane needs, but
// otherwise selects instead of branching, and && and || on masks do not short-circuit. (On
// one lane they still do between two bare comparisons, so keep side effects out of those.)
#pragma once

#ifdef __CUDACC__
// Left to itself nvcc inlines everything, which spills registers and takes many minutes.
#define COUPLET_LANE __host__ __device__ inline __noinline__
#define COUPLET_LANE_INLINE __host__ __device__ __forceinline__
#else
// Marks every function over lanes.
#define COUPLET_LANE inline
// For the small ones, whose vectors must stay in registers.
#define COUPLET_LANE_INLINE inline __attribute__((always_inline))
#endif

// Before a loop over a small array that must stay in registers.
#if defined(__CUDA_ARCH__)
#define COUPLET_UNROLL _Pragma("unroll")
#elif defined(__CUDACC__)
#define COUPLET_UNROLL
#else
#define COUPLET_UNROLL _Pragma("GCC unroll 16")
#endif

#ifdef COUPLET_SIMD_LANES
#include "core/lanes/simd.h"
#else
#include "core/lanes/scalar.h"
#endif
