"""A server of one's own, for the length of a `with` block."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ._client import Client
from ._errors import UnavailableError

_PROGRAM = "couplet-server"
_START_SECONDS = 60
_STOP_SECONDS = 5
_FLAGS = {"listen": "127.0.0.1:0", "metrics_listen": "off", "log_level": "error"}


@contextmanager
def local(program: str | os.PathLike[str] | None = None, **flags: object) -> Iterator[Client]:
    """Starts couplet-server on a free loopback port, gives a client for it, and then stops it.

    `program` defaults to the couplet-server in the folder $COUPLET_BIN, or else on the PATH.
    Keywords become the server's flags: `threads=2` is `--threads=2`.
    """
    command = [_find(program)]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in (_FLAGS | flags).items()]
    # Variables meant for a deployed server, such as its TLS files, would lock this client out.
    env = {name: value for name, value in os.environ.items() if not name.startswith("COUPLET_")}
    with ExitStack() as stack:
        log = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="couplet-")), "log")
        with log.open("wb") as sink:
            # In a session of its own, Ctrl-C cancels a call but leaves the server running.
            server = subprocess.Popen(
                command,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=sink,
                start_new_session=True,
            )
        stack.callback(_stop, server)
        address = _await_address(server, log)
        stack.callback(_stop, _watch(server))
        yield stack.enter_context(Client(address, retry_seconds=5))


def _find(program: str | os.PathLike[str] | None) -> str:
    if program is not None:
        return os.fspath(program)
    folder = os.environ.get("COUPLET_BIN") or None
    found = shutil.which(_PROGRAM, path=folder)
    if found is None:
        place = f"in COUPLET_BIN, {folder}" if folder else "on the PATH"
        raise FileNotFoundError(
            f"{_PROGRAM} is not {place}; install it, set COUPLET_BIN to its folder, "
            "or pass its path to couplet.local"
        )
    return found


def _await_address(server: "subprocess.Popen[bytes]", log: Path) -> str:
    deadline = time.monotonic() + _START_SECONDS
    while True:
        alive = server.poll() is None
        text = log.read_text(errors="replace")
        for line in text.split("\n")[:-1]:
            if line.startswith("{") and (entry := json.loads(line)).get("event") == "started":
                return str(entry["listen"])
        if not alive or time.monotonic() > deadline:
            raise UnavailableError(f"{_PROGRAM} did not start: {text.strip() or 'it said nothing'}")
        time.sleep(0.005)


def _watch(server: "subprocess.Popen[bytes]") -> "subprocess.Popen[bytes]":
    """Stops the server should this process be killed, which closes the watcher's input."""
    command = ["/bin/sh", "-c", 'read _; kill "$0"', str(server.pid)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    with process:
        try:
            process.terminate()
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        finally:
            process.kill()
