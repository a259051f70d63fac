"""A client needs only the .proto files."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

from protocol import PROTO_FILES, PROTO_ROOT


def test_the_three_jobs_from_generated_code(server, tmp_path):
    outputs = [f"--python_out={tmp_path}", f"--grpc_python_out={tmp_path}"]
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTO_ROOT}"]
    subprocess.run([*protoc, *outputs, *PROTO_FILES], check=True)
    # As a regular package it comes before an installed client of the same name.
    (tmp_path / "couplet" / "__init__.py").touch()
    script = shutil.copy(Path(__file__).with_name("stock_client.py"), tmp_path)
    results = json.loads(subprocess.check_output([sys.executable, script, server.address]))

    count = results["count"]
    overlaps = {"pairs_met": math.erfc(0.5 / math.sqrt(2)), "ancestors_met": 4 / 6}
    for name, overlap in overlaps.items():
        std_error = math.sqrt(overlap * (1 - overlap) / count)
        assert abs(results[name] / count - overlap) < 4 * std_error
    assert results["std_error"] < 0.05
    assert abs(results["mean"] - 3) < 4 * results["std_error"]
