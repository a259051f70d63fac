#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>

#include <cub/device/device_scan.cuh>
#include <cub/device/device_select.cuh>

#include "core/backend/cuda/kernels/primitives.h"

namespace couplet::gpu {

struct IsKept {
  __host__ __device__ bool operator()(const Entry& entry) const { return entry.number >= 0; }
};

struct RowOf {
  int64_t row_size;

  __host__ __device__ int64_t operator()(int64_t index) const { return index / row_size; }
};

cudaError_t CompactEntries(Workspace& workspace, DevicePointer<const Entry> from, int64_t size,
                           DevicePointer<Entry> to, DevicePointer<int64_t> count,
                           cudaStream_t stream) {
  return cub::DeviceSelect::If(workspace.memory.OnDevice(), workspace.bytes, from.OnDevice(),
                               to.OnDevice(), count.OnDevice(), size, IsKept{}, stream);
}

cudaError_t ScanWholeRows(Workspace& workspace, DevicePointer<uint64_t> values, int64_t rows,
                          int64_t row_size, cudaStream_t stream) {
  const auto keys =
      thrust::make_transform_iterator(thrust::counting_iterator<int64_t>(0), RowOf{row_size});
  return cub::DeviceScan::InclusiveSumByKey(workspace.memory.OnDevice(), workspace.bytes, keys,
                                            values.OnDevice(), values.OnDevice(), rows * row_size,
                                            cuda::std::equal_to<>(), stream);
}

}  // namespace couplet::gpu
