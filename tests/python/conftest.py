"""Tests the client in the checkout against the server in $COUPLET_BIN."""

import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / folder) for folder in ("client/python/src", "tests/e2e", ".")]

import couplet  # noqa: E402
from relay import Relay  # noqa: E402
from servers import BIN  # noqa: E402

from tests.e2e.conftest import authority, server, start_server  # noqa: E402, F401


@pytest.fixture(scope="session", autouse=True)
def _child_environment():
    """Lets `couplet.local()` and child interpreters find the programs and the package."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COUPLET_BIN", str(BIN))
        patch.setenv("PYTHONPATH", str(ROOT / "client/python/src"), prepend=os.pathsep)
        patch.setenv("JAX_PLATFORMS", "cpu")
        yield


@pytest.fixture(scope="session")
def client(server):  # noqa: F811
    with couplet.Client(server.address) as connected:
        yield connected


@pytest.fixture
def start_relay(server):  # noqa: F811
    relays = []

    def start():
        relays.append(Relay(server))
        return relays[-1]

    yield start
    for relay in relays:
        relay.stop()


@pytest.fixture
def relay(start_relay):
    return start_relay()
