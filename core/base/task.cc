#include "core/base/task.h"

#include <new>

namespace couplet {

absl::Status CurrentExceptionStatus() {
  try {
    throw;
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("out of memory; send a smaller request");
  } catch (const std::exception& error) {
    return absl::InternalError(error.what());
  }
}

}  // namespace couplet
