"""Fixtures for tests that run the programs in $COUPLET_BIN.

Import messages from `protocol`, and `BIN` and `wait_until` from `servers`.
"""

import pytest
from certificates import Authority
from protocol import ROOT
from servers import Server


def _start(tmp_path_factory, *flags, env=None):
    # At the default priority, a server on a loaded machine would hardly get a core.
    env = {"COUPLET_WORKER_NICE": 0} | (env or {})
    return Server(tmp_path_factory.mktemp("server") / "log", *flags, env=env)


def _stop(servers):
    """Fails if a server crashed or its sanitizer spoke. A test may kill one on purpose."""
    codes = [server.stop() for server in servers]
    for server, code in zip(servers, codes, strict=True):
        assert code in (0, -9), f"exit code {code}: {server.log_path.read_text()[-4000:]}"


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One server with default limits, shared by all tests."""
    running = _start(tmp_path_factory)
    yield running
    _stop([running])


@pytest.fixture
def start_server(tmp_path_factory):
    """`start_server(*flags, env=None)` gives a `Server` that lasts until the test ends."""
    servers = []

    def start(*flags, env=None):
        servers.append(_start(tmp_path_factory, *flags, env=env))
        return servers[-1]

    yield start
    _stop(servers)


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip(f"the reference data is not at {folder}")
    return folder
