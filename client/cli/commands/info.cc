// `couplet info`.
#include <string>
#include <vector>

#include "absl/strings/str_join.h"
#include "client/cli/commands/output.h"
#include "client/cli/commands/requests.h"
#include "client/cli/commands/session.h"
#include "client/cli/view/sheet.h"
#include "core/base/status.h"

namespace couplet::cli {

absl::Status InfoCommand(const CommonArguments& common) {
  COUPLET_ASSIGN(const Session session, Session::Open(common));
  COUPLET_ASSIGN(const auto info, session.client().GetServerInfo(session.call()));
  std::vector<std::string> backends;
  backends.reserve(info.backends_size());
  for (int i = 0; i < info.backends_size(); ++i) backends.push_back(ToFlag(info.backends(i)));
  const Json json = {{"version", info.version()},
                     {"backends", backends},
                     {"instruction_set", info.instruction_set()},
                     {"threads", info.threads()},
                     {"max_request_bytes", info.max_request_bytes()},
                     {"max_reply_bytes", info.max_reply_bytes()},
                     {"max_work_seconds", info.max_work_seconds()}};
  const auto mebibytes = [](uint64_t bytes) {
    return Brief(static_cast<double>(bytes) / (1 << 20)) + " MiB";
  };
  const std::string& server = common.connection.server;
  const Sheet sheet{{"service", server.empty() ? "inside this program" : server},
                    {{"version", info.version()},
                     {"back ends", absl::StrJoin(backends, ", ")},
                     {"instruction set", info.instruction_set()},
                     {"threads", info.threads()},
                     {"largest request", mebibytes(info.max_request_bytes())},
                     {"largest reply", mebibytes(info.max_reply_bytes())},
                     {"most work a call", Brief(info.max_work_seconds()) + " core-seconds"}}};
  return PrintResult(common, json, ToText(sheet));
}

}  // namespace couplet::cli
