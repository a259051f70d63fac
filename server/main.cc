#include <cstdio>

#include "absl/strings/escaping.h"
#include "absl/strings/str_replace.h"
#include "server/program/daemon.h"
#include "server/program/flags.h"

namespace {

// 2 for a bad setting, and 1 for what the machine refused.
int Fail(const absl::Status& status) {
  // A setting's text may hold a newline or a terminal's control codes.
  const std::string line =
      absl::StrReplaceAll(absl::Utf8SafeCEscape(status.message()), {{"\\'", "'"}});
  std::fprintf(stderr, "couplet-server: %s\n", line.c_str());
  return absl::IsInvalidArgument(status) ? 2 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  auto flags = couplet::server::ParseFlags(argc, argv);
  if (!flags.ok()) return Fail(flags.status());
  if (!flags->has_value()) return 0;
  couplet::server::Daemon daemon(**std::move(flags));
  if (const absl::Status status = daemon.Start(); !status.ok()) return Fail(status);
  daemon.Run();
  return 0;
}
