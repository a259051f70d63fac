"""What the calls of one job share: a deadline, retries and cancellation."""

import contextlib
import random
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

import grpc

from ._connection import Connection
from ._errors import from_status
from ._protocol import Message, message_class

# A server that is stopped cancels the calls that outlast its grace period.
_RETRYABLE = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
# gRPC takes a deadline that overflows its clock for one in the past.
_LONGEST_TIMEOUT = 1e8


class Job:
    """Leaving its `with` block, by Ctrl-C too, cancels whatever the servers are still doing."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        timeout = connection.timeout
        self._deadline = timeout and time.monotonic() + min(timeout, _LONGEST_TIMEOUT)
        self.ended = threading.Event()
        self._lock = threading.Lock()
        self._calls: list[Any] = []

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.ended.set()
            for call in self._calls:
                call.cancel()

    def seconds_left(self) -> float | None:
        return self._deadline and max(self._deadline - time.monotonic(), 0.0)

    def under_way(self) -> list[Any]:
        return [call for call in self._calls if not call.done()]

    def start(self, method: Any, request: Any) -> Any:
        """Starts a future or a stream."""
        # A Ctrl-C between sending a call and listing it would leave nothing to cancel.
        with _interrupt_deferred():
            call = method(request, timeout=self.seconds_left(), metadata=self.connection.metadata)
            with self._lock:
                self._calls = [*self.under_way(), call]
                if self.ended.is_set():
                    call.cancel()
        return call

    def call(self, rpc: str, request: bytes, started: Any = None) -> bytes:
        """Makes a unary call, with retries. `started` is a first attempt already under way."""
        retries = Retries(self)
        while True:
            try:
                if started is None:
                    started = self.start(self.connection.stub(rpc).future, request)
                reply = started.result()
            except grpc.RpcError as error:
                started = None
                retries.pause_or_raise(error)
            else:
                self.connection.reached = True
                return bytes(reply)

    def server_info(self) -> Message:
        return message_class("GetServerInfoResponse").FromString(self.call("GetServerInfo", b""))


class Retries:
    """Goes on where gRPC's own policy stops: after a few tries, or once a reply has begun."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.reset()

    def reset(self) -> None:
        self._failing_since: float | None = None
        self._earlier: list[Any] = []
        self._backoff = 0.05

    def pause_or_raise(self, error: Any) -> None:
        job, connection = self._job, self._job.connection
        pushback = _pushback_seconds(error)
        patient = self._seconds_failing() < connection.retry_seconds
        # A wrong address or certificate should fail at once, and not after every retry.
        known = connection.reached or pushback is not None
        if error.code() in _RETRYABLE and patient and known and not connection.closed:
            pause = max(pushback or 0, self._backoff * random.SystemRandom().uniform(0.5, 1))
            self._backoff = min(2 * self._backoff, 1.0)
            left = job.seconds_left()
            if not job.ended.wait(pause if left is None else min(pause, left)):
                return
        code, message = error.code().name, error.details() or error.code().name
        if code == "UNAVAILABLE":
            message = f"{connection.address.text} is unavailable: {message}"
        raise from_status(code, message) from None

    def _seconds_failing(self) -> float:
        """Not counting time behind the job's earlier calls, which may be what fills the server."""
        now = time.monotonic()
        if self._failing_since is None:
            self._failing_since, self._earlier = now, self._job.under_way()
        elif not all(call.done() for call in self._earlier):
            self._failing_since = now
        return now - self._failing_since


@contextlib.contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Delivers a Ctrl-C only once the block has ended. Other threads never get one."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[Any] = []
    signal.signal(signal.SIGINT, lambda *arguments: received.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(*received[0])


def _pushback_seconds(error: Any) -> float | None:
    with contextlib.suppress(KeyError, ValueError):
        return int(dict(error.trailing_metadata() or ())["grpc-retry-pushback-ms"]) / 1000
    return None
