"""The service from a language that has only the .proto files."""

import re
import shutil
import subprocess

import numpy as np
from protocol import PROTO_FILES, PROTO_ROOT, ROOT
from scipy import stats


def test_ruby_runs_the_three_jobs(server, tmp_path):
    plugin = f"--plugin=protoc-gen-grpc={shutil.which('grpc_ruby_plugin')}"
    outputs = [f"--ruby_out={tmp_path}", f"--grpc_out={tmp_path}"]
    subprocess.run(["protoc", f"-I{PROTO_ROOT}", plugin, *outputs, *PROTO_FILES], check=True)
    command = ["ruby", "-I", tmp_path, ROOT / "examples/ruby/three_jobs.rb", server.address]
    printed = subprocess.check_output(command, text=True, timeout=60)
    pairs, ancestors, mean, std_error = map(float, re.findall(r"\d+\.\d+", printed))
    for rate, overlap in [(pairs, 2 * stats.norm.cdf(-0.5)), (ancestors, 0.7)]:
        assert abs(rate - overlap) < 4 * np.sqrt(overlap * (1 - overlap) / 10_000)
    assert abs(mean - 3) < 4 * std_error < 0.2
