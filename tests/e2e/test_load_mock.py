"""couplet-load against a NumPy stand-in for the server, which can be made to answer wrongly."""

import json
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import grpc
import numpy as np
import pytest
from protocol import SERVICE, array, pb
from scipy import stats
from servers import BIN


def vector(message):
    return np.frombuffer(message.raw)


def ints(values):
    return pb.IntArray(shape=values.shape, raw=values.astype("<i4").tobytes())


def bools(values):
    return pb.BoolArray(shape=values.shape, raw=values.astype("?").tobytes())


class Mock:
    """Draws right answers, but passes them through `spoil(stage, draws)` on the way."""

    def __init__(self, spoil):
        self.spoil = spoil
        self.seeds = []

    def _begin(self, request, context):
        self.seeds.append(request.options.seed)
        draws = SimpleNamespace(seed=request.options.seed, call=len(self.seeds), context=context)
        self.spoil("begin", draws)
        return draws, np.random.default_rng(draws.seed)

    def GetServerInfo(self, request, context):
        return pb.GetServerInfoResponse()

    def SampleGaussian(self, request, context):
        d, random = self._begin(request, context)
        p, q, scale = map(vector, (request.p.mean, request.q.mean, request.p.std_dev))
        z = (p - q) / scale
        d.noise = random.standard_normal((request.count, p.size))
        d.uniform = random.random(request.count)
        self.spoil("noise", d)
        d.met = np.log(d.uniform) < -d.noise @ z - z @ z / 2
        mirrored = d.noise - 2 * np.outer(d.noise @ z, z) / (z @ z)
        d.x = p + scale * d.noise
        d.y = np.where(d.met[:, None], d.x, q + scale * mirrored)
        self.spoil("pairs", d)
        return pb.SampleGaussianResponse(
            x=array(d.x, raw=True),
            y=array(d.y, raw=True),
            met=bools(d.met),
            rounds=ints(np.ones(request.count)),
            info=pb.RunInfo(seed=d.seed),
        )

    def Resample(self, request, context):
        d, random = self._begin(request, context)
        d.p, d.q = (w / w.sum() for w in map(vector, (request.x.linear, request.y.linear)))
        self.spoil("weights", d)
        d.common = np.minimum(d.p, d.q)
        self.spoil("common", d)
        size = d.p.size
        both, x, y = (
            random.choice(size, size, p=w / w.sum())
            for w in (d.common, d.p - d.common, d.q - d.common)
        )
        together = random.random(size) < d.common.sum()
        d.x, d.y = np.where(together, both, x), np.where(together, both, y)
        self.spoil("ancestors", d)
        info = pb.RunInfo(seed=d.seed)
        return pb.ResampleResponse(x=ints(d.x), y=ints(d.y), met=bools(d.x == d.y), info=info)

    def RunChains(self, request, context):
        d, random = self._begin(request, context)
        mean, count = vector(request.target.gaussian.mean), request.replicates
        d.states = mean + random.standard_normal((count, mean.size))
        d.times = 1 + random.geometric(0.3, count)
        d.first, d.summarized = 0, count
        self.spoil("chains", d)
        yield pb.RunChainsResponse(plan=pb.Plan(lag=1, info=pb.RunInfo(seed=d.seed)))
        replicates = pb.Replicates(
            first=d.first,
            meeting_times=ints(d.times),
            met=bools(d.times > 0),
            costs=ints(2 * d.times - 1 + np.maximum(0, request.estimate.length - d.times)),
            nan_proposals=ints(np.zeros(count)),
            means=array(d.states, raw=True),
            second_moments=array(d.states**2, raw=True),
        )
        yield pb.RunChainsResponse(replicates=replicates)
        summary = pb.Summary(replicates=d.summarized, mean_meeting_time=d.times.mean())
        yield pb.RunChainsResponse(summary=summary)


def serve(mock):
    handlers = {}
    for method in SERVICE.methods:
        if hasattr(mock, method.name):
            streams = method.server_streaming
            wrap = getattr(grpc, f"unary_{'stream' if streams else 'unary'}_rpc_method_handler")
            handlers[method.name] = wrap(
                getattr(mock, method.name),
                getattr(pb, method.input_type.name).FromString,
                getattr(pb, method.output_type.name).SerializeToString,
            )
    service = grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)
    server = grpc.server(ThreadPoolExecutor(32), [service])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    return server, port


def load(*flags, calls=20, stage=None, spoil=None, text=False):
    """Offers exactly `calls` calls in 0.1 s, so that a slow machine changes no count."""
    mock = Mock(lambda now, draws: spoil(draws) if now == stage else None)
    server, port = serve(mock)
    defaults = {"--rate": calls * 10, "--duration": 0.1, "--warm-up": 0, "--timeout": 60}
    loop = [f"{flag}={value}" for flag, value in defaults.items() if flag not in flags]
    command = [BIN / "couplet-load", "--server", f"127.0.0.1:{port}", *loop, *flags]
    try:
        done = subprocess.run(
            [*map(str, command), *([] if text else ["--json"])], capture_output=True, text=True
        )
    finally:
        server.stop(0)
    report = done.stdout if text else json.loads(done.stdout)
    return SimpleNamespace(code=done.returncode, report=report, seeds=mock.seeds)


def change(name, function, call=None):
    """Replaces one of the draws by `function` of it, in every call or in just one."""

    def spoil(draws):
        if call in (None, draws.call):
            setattr(draws, name, function(getattr(draws, name)))

    return spoil


def with_last(value):
    def replace(values):
        values.flat[-1] = value(values.flat[-1])
        return values

    return replace


def test_right_answers_pass():
    run = load("--mix", "gaussian=2,resample,chains", calls=200)
    assert (run.code, run.report["violations"]) == (0, [])
    assert run.report["statuses"] == {"OK": 200}
    assert sum(job["calls"] for job in run.report["jobs"].values()) == 200
    assert len(run.report["values_tested"]) == 8


WRONG_LAWS = {
    "wide draws": ("gaussian", "noise", change("noise", lambda v: 1.1 * v), "gaussian.x"),
    "cut tails": ("gaussian", "noise", change("noise", lambda v: v.clip(-2.9, 2.9)), "gaussian.x"),
    "tied coordinates": (
        "gaussian",
        "noise",
        change("noise", lambda v: np.c_[v[:, :-1], v[:, 0]]),
        "gaussian.signs",
    ),
    "rare meetings": ("gaussian", "noise", change("uniform", np.sqrt), "gaussian.met"),
    "flattened weights": (
        "resample",
        "weights",
        change("p", lambda w: w**0.7 / sum(w**0.7)),
        "resample.x",
    ),
    "not maximal": ("resample", "common", change("common", lambda w: 0.9 * w), "resample.met"),
    "unconverged chains": ("chains", "chains", change("states", lambda v: v + 0.2), "chains.state"),
}


@pytest.mark.parametrize(("job", "stage", "spoil", "law"), WRONG_LAWS.values(), ids=WRONG_LAWS)
def test_a_wrong_law_fails_the_run(job, stage, spoil, law):
    run = load("--mix", job, calls=60, stage=stage, spoil=spoil)
    assert run.code == 1
    assert any(law in violation for violation in run.report["violations"])


WRONG_REPLIES = {
    "one value off": ("gaussian", "pairs", "y", with_last(lambda v: v + 1e-3), "gaussian call"),
    "NaN": ("gaussian", "pairs", "x", with_last(lambda v: np.nan), "gaussian call"),
    "false flag": ("gaussian", "pairs", "met", with_last(np.logical_not), "met does not say"),
    "short array": ("gaussian", "pairs", "x", lambda v: v[1:], "wrong size"),
    "zeros": ("gaussian", "noise", "noise", np.zeros_like, "gaussian."),
    "another's reply": ("gaussian", "pairs", "seed", lambda v: v ^ 1, "another seed"),
    "index past the end": ("resample", "ancestors", "x", with_last(lambda v: 1024), "out of range"),
    "indices off by one": ("resample", "ancestors", "x", lambda v: (v + 1) % 1024, "zero weight"),
    "lost replicate": ("chains", "chains", "first", lambda v: 1, "was due"),
    "late meetings": ("chains", "chains", "times", lambda v: v + 100, "too late"),
    "wrong summary": ("chains", "chains", "summarized", lambda v: v - 1, "summary"),
}


@pytest.mark.parametrize("case", WRONG_REPLIES.values(), ids=WRONG_REPLIES)
def test_one_wrong_reply_fails_the_run(case):
    job, stage, name, function, words = case
    run = load(
        "--mix", job, "--max-in-flight", 1, stage=stage, spoil=change(name, function, call=7)
    )
    assert (run.code, run.report["wrong_replies"]) == (1, 1)
    assert words in run.report["violations"][0]
    assert str(run.seeds[6]) in run.report["violations"][0]


def test_statuses_are_counted_and_nothing_is_retried():
    def shed(draws):
        if draws.call % 4 == 0:
            draws.context.abort(grpc.StatusCode.UNAVAILABLE, "busy")

    run = load("--max-in-flight", 1, stage="begin", spoil=shed)
    assert (run.code, len(run.seeds)) == (0, 20)
    assert run.report["statuses"] == {"OK": 15, "UNAVAILABLE": 5}
    assert "busy" in run.report["errors"]["UNAVAILABLE"]


def test_a_run_with_no_success_fails_and_the_servers_text_stays_text():
    def refuse(draws):
        draws.context.abort(grpc.StatusCode.INTERNAL, "\x1b[2Jgone")

    run = load(stage="begin", spoil=refuse, text=True)
    assert run.code == 1
    assert "no call succeeded" in run.report
    assert "\\x1b[2Jgone" in run.report


def test_an_open_loop_does_not_wait_for_replies():
    everyone = threading.Barrier(20)
    run = load(stage="begin", spoil=lambda draws: everyone.wait(30))
    assert run.report["statuses"] == {"OK": 20}


def test_latency_counts_from_when_a_call_was_due():
    """One stall holds up every call behind it, although each is quick once it is sent."""
    run = load("--max-in-flight", 1, stage="begin", spoil=lambda d: time.sleep(0.5 * (d.call == 1)))
    latency = run.report["latency_seconds"]
    assert 0.4 < latency["p50"] <= latency["p90"] <= latency["p99.9"] <= latency["max"]
    assert run.report["send_delay_seconds"]["p50"] > 0.4


def test_calls_that_outlive_their_timeout_in_the_queue_are_unsent():
    def hang(draws):
        ended = threading.Event()
        if draws.context.add_callback(ended.set):
            ended.wait(30)

    flags = ["--max-in-flight", 1, "--timeout", 1, "--rate", 1e6, "--duration", 1e-3]
    statuses = load(*flags, stage="begin", spoil=hang).report["statuses"]
    assert set(statuses) == {"DEADLINE_EXCEEDED", "UNSENT"}
    assert sum(statuses.values()) == 1000


def test_the_warm_up_is_checked_but_not_counted():
    run = load("--warm-up", 0.1, stage="pairs", spoil=change("seed", lambda v: v ^ 1, call=1))
    assert (len(run.seeds), run.report["calls"], run.code) == (40, 20, 1)


def test_the_seed_decides_the_calls():
    first, again, other = (load("--poisson", "--seed", seed) for seed in (1, 1, 2))
    assert sorted(first.seeds) == sorted(again.seeds)
    assert not set(first.seeds) & set(other.seeds)


def test_poisson_arrivals_give_poisson_counts():
    runs, mean = 12, 25
    counts = np.array([len(load("--poisson", "--seed", s, calls=mean).seeds) for s in range(runs)])
    assert abs(counts.mean() - mean) < 4 * np.sqrt(mean / runs)
    dispersion = stats.chi2(runs).cdf(((counts - mean) ** 2).sum() / mean)
    assert abs(stats.norm.ppf(dispersion)) < 4
