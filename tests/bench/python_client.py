"""Times a million pairs at d = 10 into NumPy, beside the C++ client on the same server.

Build couplet-server and couplet-bench-pairs first. The goal is a ratio of at most 1.5.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "client/python/src"))

import couplet  # noqa: E402

BIN = Path(os.environ.get("COUPLET_BIN", ROOT / "build/bin"))
PAIRS, DIMENSION, REPEATS = 10**6, 10, 7


def python_seconds(client):
    """The job of couplet-bench-pairs, timed in the same way."""
    rows, columns = np.indices((DIMENSION, DIMENSION))
    cholesky = np.tril(1 / (1 + 3 * np.abs(rows - columns)))
    p, q = (couplet.Gaussian(np.full(DIMENSION, mean), cholesky=cholesky) for mean in (0, 0.6))
    seconds = []
    for _ in range(1 + REPEATS):
        start = time.perf_counter()
        client.sample_gaussian(p, q, PAIRS, method="reflection", seed=1)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="turns that each client takes")
    rounds = []
    with couplet.local(BIN / "couplet-server") as client:
        for _ in range(parser.parse_args().rounds):
            cpp = json.loads(subprocess.check_output([BIN / "couplet-bench-pairs", client.address]))
            rounds.append((python_seconds(client), cpp["seconds"], cpp["into_seconds"]))
    python, fresh, reused = np.median(rounds, axis=0)
    print(f"{'client':28} {'seconds':>8} {'Python / this':>14}")
    for name, seconds in [
        ("Python, into new arrays", python),
        ("C++, into a new reply", fresh),
        ("C++, into reused memory", reused),
    ]:
        print(f"{name:28} {seconds:8.3f} {python / seconds:14.2f}")


if __name__ == "__main__":
    main()
