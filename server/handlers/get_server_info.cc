#include "core/base/status.h"
#include "core/base/version.h"
#include "couplet/v1/service.pb.h"
#include "server/handlers/handlers.h"

namespace couplet::server {

Task<absl::StatusOr<Reply>> GetServerInfo(Rpc& rpc) {
  v1::GetServerInfoRequest request;
  COUPLET_CO_TRY(co_await rpc.ReadRequest(request));
  const Runtime& runtime = rpc.runtime();
  v1::GetServerInfoResponse info;
  info.set_version(Version());
  for (const Backend backend : runtime.engine.backends()) {
    info.add_backends(static_cast<v1::Backend>(backend));
  }
  info.set_instruction_set(runtime.engine.instruction_set());
  info.set_threads(runtime.pool.threads());
  info.set_max_request_bytes(runtime.settings.max_request_bytes);
  info.set_max_reply_bytes(runtime.settings.limits.max_reply_bytes);
  info.set_max_work_seconds(runtime.settings.limits.max_work_seconds);
  co_return Reply(info);
}

}  // namespace couplet::server
