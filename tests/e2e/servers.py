"""Starts couplet-server on free loopback ports, and reads its log and metrics."""

import json
import os
import signal
import subprocess
import time
import urllib.request
from pathlib import Path

import grpc
from protocol import ROOT, Stub

BIN = Path(os.environ.get("COUPLET_BIN", ROOT / "build" / "bin")).resolve()
FREE_PORTS = {
    "COUPLET_LISTEN": "127.0.0.1:0",
    "COUPLET_METRICS_LISTEN": "127.0.0.1:0",
    "COUPLET_HEALTH_LISTEN": "127.0.0.1:0",
}
# Only a failing test waits this long, so it can be generous to a loaded machine.
PATIENCE_SECONDS = 60


def wait_until(condition, what="the condition"):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return value


def server_environment(env=None):
    """This process's variables without its COUPLET_ ones, then free ports, then `env`."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("COUPLET_")}
    return inherited | FREE_PORTS | {k: str(v) for k, v in (env or {}).items()}


def run_server(*flags, env=None):
    """Runs a server that is expected to end by itself."""
    return subprocess.run(
        [BIN / "couplet-server", *map(str, flags)],
        env=server_environment(env),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )


def start_up_error(*flags, env=None, code=2):
    """The one line with which the server refuses to start."""
    result = run_server(*flags, env=env)
    assert result.returncode == code and not result.stdout, result
    (line,) = result.stderr.splitlines()
    return line


class Server:
    """A running server. `address`, `metrics_address` and `health_address` are HOST:PORT."""

    def __init__(self, log_path, *flags, env=None):
        self.log_path = Path(log_path)
        self._channels = []
        with self.log_path.open("wb") as log:
            command = [BIN / "couplet-server", *map(str, flags)]
            self.process = subprocess.Popen(command, env=server_environment(env), stderr=log)
        try:
            self.started = wait_until(self._started, "the server to start")
        except BaseException:
            self.kill()
            raise
        self.address = self.started["listen"]
        self.metrics_address = self.started["metrics_listen"]
        self.health_address = self.started["health_listen"]
        self.port = int(self.address.rpartition(":")[2])
        self.stub = Stub(self.channel())

    def _started(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"the server did not start: {self.log_path.read_text()}")
        return next(iter(self.log("started")), None)

    def channel(self, credentials=None, options=(), address=None):
        """A new connection that takes replies of any size. It is closed with the server."""
        options = [
            ("grpc.max_receive_message_length", -1),
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_http_proxy", 0),
            *options,
        ]
        address = address or self.address
        if credentials:
            self._channels.append(grpc.secure_channel(address, credentials, options))
        else:
            self._channels.append(grpc.insecure_channel(address, options))
        return self._channels[-1]

    def log(self, event=None):
        """The whole log lines so far, as dictionaries."""
        lines = self.log_path.read_text().split("\n")[:-1]
        entries = [json.loads(line) for line in lines if line.startswith("{")]
        return [entry for entry in entries if event in (None, entry["event"])]

    def metrics_text(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.metrics_address}/metrics") as reply:
            return reply.read().decode()

    def metric(self, name, **labels):
        """The sum of the series called `name` that have `labels`."""
        wanted = [f'{key}="{value}"' for key, value in labels.items()]
        samples = (line.rpartition(" ") for line in self.metrics_text().splitlines())
        values = [
            float(value)
            for series, _, value in samples
            if series.partition("{")[0] == name and all(label in series for label in wanted)
        ]
        if not values:
            raise KeyError(f"no series {name} with {labels}")
        return sum(values)

    def terminate(self):
        """Starts a drain, and returns at once."""
        self.process.send_signal(signal.SIGTERM)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Closes the channels, drains the server and returns its exit code."""
        for channel in self._channels:
            channel.close()
        self.terminate()
        try:
            return self.process.wait(PATIENCE_SECONDS)
        finally:
            self.kill()
