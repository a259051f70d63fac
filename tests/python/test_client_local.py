"""`couplet.local` leaves no server behind."""

import signal
import subprocess
import sys

import couplet
import pytest
from servers import BIN, wait_until


def has_ended(pid):
    try:
        with open(f"/proc/{pid}/stat") as stat:
            return stat.read().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


@pytest.fixture
def noting_server(tmp_path):
    """A wrapper of couplet-server, and a function that gives the id of its process."""
    program, note = tmp_path / "server", tmp_path / "pid"
    program.write_text(f'#!/bin/sh\necho $$ > {note}\nexec "{BIN}/couplet-server" "$@"\n')
    program.chmod(0o755)
    return program, lambda: int(note.read_text())


def test_local_runs_a_server_for_the_length_of_the_block(noting_server, monkeypatch):
    program, pid = noting_server
    monkeypatch.setenv("COUPLET_TOKEN_FILE", "/meant/for/another/server")
    with pytest.raises(ZeroDivisionError), couplet.local(program, threads=3) as client:
        assert client.get_server_info().threads == 3
        assert not has_ended(pid())
        raise ZeroDivisionError
    assert has_ended(pid())
    with pytest.raises(couplet.InvalidArgumentError, match="closed"):
        client.get_server_info()


def test_a_local_server_does_not_outlive_a_killed_interpreter(noting_server):
    program, pid = noting_server
    script = f"""
import couplet, os, signal
with couplet.local({str(program)!r}):
    os.kill(os.getpid(), signal.SIGKILL)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    wait_until(lambda: has_ended(pid()))


def test_local_says_why_it_could_not_start(monkeypatch, tmp_path):
    with pytest.raises(couplet.UnavailableError, match="--threads"), couplet.local(threads="many"):
        pass
    monkeypatch.setenv("COUPLET_BIN", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="COUPLET_BIN"), couplet.local():
        pass
