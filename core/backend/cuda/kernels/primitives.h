// CUB's scan and selection. As in CUB, a call whose workspace has no memory only sets its bytes.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>
#include <cstdint>

#include "core/backend/cuda/launches.h"

namespace couplet::gpu {

struct Workspace {
  DevicePointer<std::byte> memory;
  size_t bytes = 0;
};

cudaError_t CompactEntries(Workspace& workspace, DevicePointer<const Entry> from, int64_t size,
                           DevicePointer<Entry> to, DevicePointer<int64_t> count,
                           cudaStream_t stream);

// CUB's floating-point scans vary from run to run, but whole numbers add exactly.
cudaError_t ScanWholeRows(Workspace& workspace, DevicePointer<uint64_t> values, int64_t rows,
                          int64_t row_size, cudaStream_t stream);

}  // namespace couplet::gpu
