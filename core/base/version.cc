#include "core/base/version.h"

namespace couplet {

const char* Version() { return COUPLET_VERSION; }

}  // namespace couplet
