// What the server changes about gRPC for the whole process, and so an embedded one leaves alone.
#pragma once

#include "server/telemetry/log.h"

namespace couplet::server {

// Sends gRPC's own log to `log`, or nowhere if that is null.
void RouteGrpcLog(Log* log);

// gRPC's network threads sleep for 100 ms after each second without an event, and a call that comes
// then waits for them. Calling this more than once a second keeps one of them awake.
void KeepGrpcAwake();

// Some builds of Abseil, such as Debian's, look for deadlocks at every lock of every gRPC mutex.
// That is a debugging aid, with one global lock and a graph that grows.
void SkipDeadlockChecks();

}  // namespace couplet::server
