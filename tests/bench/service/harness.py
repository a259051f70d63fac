"""Servers, load and memory readings for the service's benchmarks. All traffic is on loopback."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "e2e"))

from protocol import array, pb
from servers import BIN, Server

__all__ = ["BIN", "MIB", "Figure", "array", "load", "memory", "on_cores", "output", "pb", "serving"]

MIB = 2**20


@dataclass
class Figure:
    """A ratio of two measurements from one run, and its goal."""

    name: str
    ratio: float
    detail: str
    at_least: float = 0
    at_most: float = float("inf")

    @property
    def met(self):
        return self.at_least <= self.ratio <= self.at_most

    def __str__(self):
        goal = f">= {self.at_least}" if self.at_least else f"<= {self.at_most}"
        verdict = "met" if self.met else "MISSED"
        return f"{self.name:<50}{self.ratio:7.2f}  {goal:<8}{verdict:<8}{self.detail}"


@contextlib.contextmanager
def on_cores(cores):
    """Programs that start within it run on these cores only."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


@contextlib.contextmanager
def serving(*flags):
    """A new server, so that its peak memory is that of one benchmark."""
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder) / "log", "--backend", "cpu", *flags)
        try:
            yield server
        finally:
            server.stop()


def output(program, *arguments):
    """The JSON that one of the programs prints."""
    done = subprocess.run([BIN / program, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{program} failed:\n{done.stdout}{done.stderr}")
    return json.loads(done.stdout)


def load(server, *flags):
    return output("couplet-load", "--server", server.address, "--json", *flags)


def memory(server, field):
    """Bytes: `VmRSS` is resident now, and `VmHWM` the most that ever was."""
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", status)[1])
