#pragma once

namespace couplet {

const char* Version();

}  // namespace couplet
