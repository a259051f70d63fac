#include "tests/core/conformance/fixture.h"

namespace couplet::test {

INSTANTIATE_TEST_SUITE_P(Backend, Conformance, testing::ValuesIn(BackendNames()),
                         [](const auto& backend) { return backend.param; });

}  // namespace couplet::test
