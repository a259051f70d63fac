"""Packages are made from the build that $COUPLET_BIN belongs to. Nothing here rebuilds it."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests" / "e2e"))

from servers import BIN  # noqa: E402


@pytest.fixture(scope="session")
def build():
    if not (BIN.parent / "CPackConfig.cmake").exists():
        pytest.fail(f"{BIN} is not the bin/ of a CMake build folder")
    return BIN.parent


@pytest.fixture(scope="session")
def prefix(build, tmp_path_factory):
    """An installation that has been moved, so that any path built into it is wrong."""
    folder = tmp_path_factory.mktemp("install")
    subprocess.check_output(["cmake", "--install", build, "--prefix", folder / "first"])
    return (folder / "first").rename(folder / "moved")
