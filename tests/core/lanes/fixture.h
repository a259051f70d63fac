#pragma once

#include <gtest/gtest.h>

#include "tests/core/lanes/probes.h"

namespace couplet::test {

// Each test runs on every instruction set that this machine has.
class LaneTest : public testing::TestWithParam<std::string> {
 protected:
  static const Probes& lanes() { return AllProbes().at(GetParam()); }
};

}  // namespace couplet::test
