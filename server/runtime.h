#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/backend/engine.h"
#include "core/base/thread_pool.h"
#include "server/scheduler/admission.h"
#include "server/scheduler/block_pool.h"
#include "server/scheduler/merger.h"
#include "server/scheduler/timers.h"
#include "server/security/credentials.h"
#include "server/settings.h"
#include "server/telemetry/log.h"
#include "server/telemetry/metrics.h"

namespace couplet::server {

// What all calls share. They must have ended before it is destroyed.
struct Runtime {
  static absl::StatusOr<std::unique_ptr<Runtime>> Create(const Settings& settings);

  Runtime(const Settings& settings, Engine engine);

  const Settings settings;
  const Engine engine;
  Log log;
  Metrics metrics;
  Credentials credentials;
  Admission admission;
  Timers timers;
  std::shared_ptr<BlockPool> blocks;
  ThreadPool pool;
  Merger merger;
};

}  // namespace couplet::server
