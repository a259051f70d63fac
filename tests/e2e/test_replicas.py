"""One job over three servers, of which one is killed and one drained in mid-job."""

import json
import signal
import subprocess
import time

import numpy as np
from google.protobuf import json_format
from protocol import array, pb
from servers import BIN, wait_until

OPTIONS = pb.Options(seed=11, first=5, raw=True)


def job_metric(server, name):
    try:
        return server.metric(name)
    except KeyError:
        return 0


def run_with_failures(start_server, tmp_path, rpc, request, progress, total):
    """The lines that `couplet call` prints. `progress` is a counter that reaches `total`."""
    killed, drained, survivor = servers = [start_server("--threads", 1) for _ in range(3)]
    (tmp_path / "request").write_text(json_format.MessageToJson(request))
    addresses = ",".join(server.address for server in servers)
    command = [BIN / "couplet", "call", rpc, f"@{tmp_path}/request", "--server", addresses]
    with (tmp_path / "reply").open("w") as reply:
        client = subprocess.Popen(command, stdout=reply)

    def both_are_at_work():
        """Lets the client go on for a moment, so that it cannot finish while this test looks."""
        client.send_signal(signal.SIGCONT)
        time.sleep(0.01)
        client.send_signal(signal.SIGSTOP)
        assert client.poll() is None, "the job ended before any server could fail"
        return all(
            server.metric("couplet_requests_in_flight") > 0 and job_metric(server, progress) > 0
            for server in (killed, drained)
        )

    try:
        wait_until(both_are_at_work, "both servers to have work")
        assert sum(job_metric(server, progress) for server in servers) < total
        before = job_metric(survivor, progress)
        killed.kill()
        drained.terminate()
        client.send_signal(signal.SIGCONT)
        assert client.wait(120) == 0
    finally:
        client.kill()
    assert drained.process.wait(60) == 0
    assert job_metric(survivor, progress) > before
    return (tmp_path / "reply").read_text()


def messages(text, kind):
    """The JSON objects that follow each other in `text`."""
    decoder, found = json.JSONDecoder(), []
    while text := text.lstrip():
        value, end = decoder.raw_decode(text)
        found.append(json_format.ParseDict(value, kind()))
        text = text[end:]
    return found


def test_gaussians_have_the_bits_of_one_server(server, start_server, tmp_path):
    # A large ensemble makes each page slow enough to be caught in flight.
    request = pb.SampleGaussianRequest(
        p=pb.Gaussian(mean=array(np.zeros(10)), std_dev=array(1)),
        q=pb.Gaussian(mean=array(np.full(10, 0.2)), std_dev=array(1.1)),
        coupling=pb.Coupling(method=pb.METHOD_REJECTION, ensemble_size=16),
        count=200_000,
        options=OPTIONS,
    )
    text = run_with_failures(
        start_server, tmp_path, "SampleGaussian", request, "couplet_pairs_total", request.count
    )
    (joined,) = messages(text, pb.SampleGaussianResponse)
    whole = server.stub.SampleGaussian(request)
    for name in ("x", "y", "met", "rounds"):
        same = getattr(joined, name) == getattr(whole, name)
        assert same, name


def test_chains_have_the_bits_of_one_server(server, start_server, tmp_path):
    random = np.random.default_rng(1)
    design = random.standard_normal((200, 3))
    regression = pb.Regression(
        family=pb.FAMILY_LOGISTIC,
        design=array(design),
        response=array(design[:, 0] + random.logistic(size=200) > 0),
    )
    request = pb.RunChainsRequest(
        target=pb.Target(regression=regression),
        estimate=pb.Estimate(length=100, cross_moments=True),
        replicates=6000,
        options=OPTIONS,
    )
    text = run_with_failures(
        start_server, tmp_path, "RunChains", request, "couplet_replicates_total", request.replicates
    )
    plan, *parts, summary = messages(text, pb.RunChainsResponse)
    whole_plan, *whole_parts, whole_summary = server.stub.RunChains(request)

    assert plan.plan.kernel == whole_plan.plan.kernel
    assert summary == whole_summary
    assert summary.summary.mean.raw
    sizes = [part.replicates.meeting_times.shape[0] for part in parts]
    edges = OPTIONS.first + np.cumsum([0, *sizes])
    assert [part.replicates.first for part in parts] == edges[:-1].tolist()
    for name in ("meeting_times", "met", "costs", "means", "second_moments"):
        joined, whole = (
            b"".join(getattr(part.replicates, name).raw for part in stream)
            for stream in (parts, whole_parts)
        )
        same = joined == whole
        assert same, name
