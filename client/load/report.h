#pragma once

#include <string>

#include "client/load/run.h"

namespace couplet::load {

std::string TextReport(const Settings& settings, const Results& results);
std::string JsonReport(const Settings& settings, const Results& results);

// Escapes what a terminal might obey, because a message may come from the server.
std::string Printable(const std::string& text);

}  // namespace couplet::load
