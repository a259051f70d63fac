#include "core/backend/cpu/kernels.h"
#include "hwy/targets.h"

namespace couplet {

// Each is defined by lanes/table.cc.
namespace avx512 {
extern const CpuKernels kKernels;
}
namespace avx2 {
extern const CpuKernels kKernels;
}
namespace sse4 {
extern const CpuKernels kKernels;
}
namespace portable {
extern const CpuKernels kKernels;
}

const std::vector<const CpuKernels*>& SupportedKernels() {
  static const std::vector<const CpuKernels*> supported = [] {
    std::vector<const CpuKernels*> kernels;
    [[maybe_unused]] const int64_t targets = hwy::SupportedTargets();
#ifdef COUPLET_HAS_avx512
    if ((targets & HWY_AVX3) != 0) kernels.push_back(&avx512::kKernels);
#endif
#ifdef COUPLET_HAS_avx2
    if ((targets & HWY_AVX2) != 0) kernels.push_back(&avx2::kKernels);
#endif
#ifdef COUPLET_HAS_sse4
    if ((targets & HWY_SSE4) != 0) kernels.push_back(&sse4::kKernels);
#endif
    kernels.push_back(&portable::kKernels);
    return kernels;
  }();
  return supported;
}

}  // namespace couplet
