"""Metrics and logs."""

import json
import re
import subprocess

import numpy as np
from calls import (
    Code,
    chains_request,
    gaussian_request,
    joined,
    normal,
    refusal,
    resample_request,
    send,
    univariate_request,
)
from protocol import ROOT, Stub, to_numpy
from servers import BIN, PATIENCE_SECONDS, server_environment, wait_until


def test_the_documented_metrics_are_the_ones_served(server):
    manual = (ROOT / "docs" / "operations.md").read_text()
    documented = re.findall(r"^\| `(couplet_\w+)` \| (\w+) \|", manual, re.MULTILINE)
    served = re.findall(r"^# TYPE (couplet_\w+) (\w+)", server.metrics_text(), re.MULTILINE)
    assert sorted(documented) == sorted(served)


def test_counters_agree_with_the_replies(start_server):
    server = start_server()
    for request in (gaussian_request(1000), univariate_request(500), resample_request(700)):
        method = request.DESCRIPTOR.name.removesuffix("Request")
        reply = send(server.stub, request)
        assert server.metric("couplet_pairs_total", method=method) == request.count
        assert server.metric("couplet_pairs_met_total", method=method) == sum(reply.met.values)
        rounds = to_numpy(reply.rounds).sum() if hasattr(reply, "rounds") else request.count
        assert server.metric("couplet_rounds_total", method=method) == rounds
        assert server.metric("couplet_jobs_total", method=method, backend="cpu") == 1

    events = send(server.stub, chains_request(300, max_iterations=6))
    times = joined(events, "meeting_times")[joined(events, "met")]
    assert server.metric("couplet_replicates_total") == 300
    assert server.metric("couplet_replicates_unmet_total") == events[-1].summary.unmet > 0
    assert server.metric("couplet_meeting_time_steps_sum") == times.sum()
    for bound in (1, 2, 4, 8):
        below = server.metric("couplet_meeting_time_steps_bucket", le=bound)
        assert below == np.count_nonzero(times <= bound)

    refusal(Code.INVALID_ARGUMENT, send, server.stub, gaussian_request(0))
    wait_until(lambda: server.metric("couplet_requests_total") == 5)
    assert server.metric("couplet_requests_total", code="OK") == 4
    assert server.metric("couplet_request_duration_seconds_count", method="SampleGaussian") == 2


def test_a_call_is_logged_with_its_id_and_without_its_data(start_server):
    server = start_server()

    def id_returned(offered):
        metadata = [("x-request-id", offered)] if offered else []
        _, call = server.stub.SampleGaussian.with_call(gaussian_request(), metadata=metadata)
        return dict(call.trailing_metadata())["x-request-id"]

    ids = [id_returned(offered) for offered in ("job-7", None, 'a","event":"forged', "x" * 200)]
    assert ids[0] == "job-7" and all(re.fullmatch("[0-9a-f]{16}", made) for made in ids[1:])
    wrong = gaussian_request(p=normal([0, 0], -314159))
    error = refusal(Code.INVALID_ARGUMENT, send, server.stub, wrong)
    assert "314159" in error.details()
    server.stop()

    lines = {line["request_id"]: line for line in server.log("call")}
    failed = lines.pop(dict(error.trailing_metadata())["x-request-id"])
    assert (failed["level"], failed["code"]) == ("warning", "INVALID_ARGUMENT")
    assert failed["received_bytes"] == wrong.ByteSize() and "message" not in failed
    assert lines.keys() == set(ids)
    assert {(line["method"], line["code"]) for line in lines.values()} == {("SampleGaussian", "OK")}


def test_the_level_and_the_rate_limit_leave_lines_out(start_server):
    quiet = start_server("--log-level", "warning")
    limited = start_server("--log-calls-per-second", 0)
    for server in (quiet, limited):
        send(server.stub, gaussian_request())
        refusal(Code.INVALID_ARGUMENT, send, server.stub, gaussian_request(0))
    wait_until(lambda: limited.metric("couplet_log_lines_dropped_total") == 2)
    quiet.stop()
    assert [line["event"] for line in quiet.log()] == ["started", "call"]
    assert not limited.log("call")


def test_a_log_that_nobody_reads_holds_nothing_up(server):
    command = [BIN / "couplet-server", "--log-calls-per-second", "1e6"]
    with subprocess.Popen(command, env=server_environment(), stderr=subprocess.PIPE) as process:
        try:
            address = json.loads(process.stderr.readline())["listen"]
            stub = Stub(server.channel(address=address))
            # Twice what a pipe holds.
            for _ in range(600):
                send(stub, gaussian_request(), timeout=PATIENCE_SECONDS)
            process.terminate()
            assert process.wait(PATIENCE_SECONDS) == 0
        finally:
            process.kill()
