"""A server on loopback, for the length of a benchmark."""

import contextlib
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from protocol import pb
from servers import BIN, Server

__all__ = ["BIN", "local_server", "pb"]


@contextlib.contextmanager
def local_server():
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder) / "log", "--backend", "cpu")
        try:
            yield server
        finally:
            server.stop()
