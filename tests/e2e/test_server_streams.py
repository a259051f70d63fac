"""A client's model, slow clients, deadlines and cancellation."""

import time

import numpy as np
import pytest
from calls import (
    EVERY_RPC,
    NO_WORK_LIMIT,
    Code,
    ModelRun,
    chains_request,
    endless_chains,
    endless_draws,
    gaussian_request,
    hold_a_call,
    joined,
    model_request,
    normal,
    refusal,
    send,
    standard_normal,
)
from protocol import Stub, array, pb, to_numpy
from servers import wait_until

MANIFOLD = {
    "has_gradient": True,
    "has_metric": True,
    # The default would differ, since only the built-in Gaussian is known to have one metric.
    "kernel": pb.Kernel(
        type=pb.KERNEL_TYPE_MANIFOLD_MALA, step_size=1, coupling={"method": pb.METHOD_MAXIMAL}
    ),
}


def wait_until_idle(server):
    wait_until(lambda: server.metric("couplet_requests_in_flight") == 0, "the calls to end")
    assert server.metric("couplet_admitted_bytes") == 0
    assert server.metric("couplet_admitted_work_seconds") == 0


@pytest.mark.parametrize("fields", [{}, MANIFOLD], ids=["density", "gradient_and_metric"])
def test_a_model_gives_what_the_same_built_in_target_gives(server, fields):
    request = model_request(replicates=50, estimate={"burn_in": 2, "length": 8}, **fields)
    results = ModelRun(server.stub, request).finish()
    request.target.gaussian.CopyFrom(normal([0, 0]))
    built_in = send(server.stub, request)
    assert results[0].HasField("plan") and results[-1].summary.replicates == 50
    np.testing.assert_array_equal(*(joined(run, "meeting_times") for run in (results, built_in)))
    np.testing.assert_allclose(*(joined(run, "means") for run in (results, built_in)), atol=1e-9)


@pytest.mark.parametrize("field", ["log_density", "gradient", "metric"])
@pytest.mark.parametrize(
    ("spoil", "found"),
    [
        (lambda good: None, "is missing"),
        (lambda good: array(np.concatenate([good, good])), "has shape"),
        (lambda good: array(good[..., None]), "axes"),
        (lambda good: pb.DoubleArray(values=[0] * (good.size + 1)), "values"),
        (lambda good: pb.DoubleArray(shape=good.shape, raw=bytes(7)), "has 7 bytes"),
    ],
    ids=["missing", "shape", "axes", "size", "ragged"],
)
def test_a_wrong_answer_ends_that_run_alone(server, field, spoil, found):
    def model(question):
        answer = standard_normal(question)
        spoiled = spoil(to_numpy(getattr(answer, field)))
        answer.ClearField(field)
        answer.MergeFrom(pb.Evaluation(**{field: spoiled}))
        return answer

    bystander = hold_a_call(server.stub)
    run = ModelRun(server.stub, model_request(**MANIFOLD))
    details = refusal(Code.INVALID_ARGUMENT, run.finish, model).details()
    assert details.startswith(f"evaluation.{field}") and found in details
    assert bystander.finish()[-1].summary.replicates == 4


def test_messages_out_of_turn_are_refused(server):
    def complaint(run):
        return refusal(Code.INVALID_ARGUMENT, list, run.call).details()

    run = ModelRun(server.stub)
    run.send(evaluation={})
    assert "first message must have `start`" in complaint(run)
    run = hold_a_call(server.stub)
    run.send(start=model_request())
    assert "must have `evaluation`" in complaint(run)
    run = hold_a_call(server.stub)
    run.close()
    assert "closed its side" in complaint(run)
    assert "call RunChains" in complaint(ModelRun(server.stub, chains_request()))


def test_a_silent_client_is_told_so(start_server):
    server = start_server("--client-timeout-seconds", 0.2)
    for request, awaited in ((None, "start message"), (model_request(), "evaluation")):
        error = refusal(Code.DEADLINE_EXCEEDED, list, ModelRun(server.stub, request).call)
        assert f"sent no {awaited} for 0.2 seconds" in error.details()
    wait_until_idle(server)


def test_waiting_runs_hold_no_thread(start_server):
    server = start_server("--threads", 1)
    runs = [hold_a_call(server.stub) for _ in range(40)]
    assert server.metric("couplet_admitted_work_seconds") == 0
    for call in EVERY_RPC.values():
        call(server.stub)
    assert runs.pop().finish()[-1].HasField("summary")
    for run in runs:
        run.call.cancel()
    wait_until_idle(server)


def unread_run(server, replicates):
    """A run with more results than a connection's buffers hold."""
    channel = server.channel(options=[("grpc.http2.bdp_probe", 0)])
    estimate = {"burn_in": 0, "length": 20, "signed_measure": True}
    stub = Stub(channel)
    return stub, stub.RunChains(chains_request(replicates, raw=True, estimate=estimate))


def test_a_slow_reader_slows_only_its_own_stream(start_server):
    server = start_server("--threads", 1)
    replicates = 60_000
    stub, stream = unread_run(server, replicates)

    def has_stalled():
        before = server.metric("couplet_replicates_total")
        time.sleep(0.2)
        idle = server.metric("couplet_admitted_work_seconds") == 0
        return idle and 0 < before == server.metric("couplet_replicates_total")

    wait_until(has_stalled, "the stream to stall")
    assert server.metric("couplet_replicates_total") < replicates / 2
    assert send(stub, chains_request())[-1].summary.replicates == 4
    assert list(stream)[-1].summary.replicates == replicates


def test_a_reader_that_never_reads_is_dropped(start_server):
    server = start_server("--client-timeout-seconds", 0.2)
    _, stream = unread_run(server, 60_000)
    wait_until(lambda: server.metric("couplet_requests_total", code="CANCELLED") == 1)
    wait_until_idle(server)
    refusal(Code.CANCELLED, list, stream)


@pytest.mark.parametrize("make", [endless_draws, endless_chains])
def test_a_deadline_stops_the_work(start_server, make):
    server = start_server(*NO_WORK_LIMIT, "--threads", 1)
    send(server.stub, gaussian_request())
    refusal(Code.DEADLINE_EXCEEDED, send, server.stub, make(), timeout=0.5)
    wait_until(lambda: server.metric("couplet_requests_total", code="DEADLINE_EXCEEDED") == 1)
    wait_until_idle(server)


def test_small_calls_pass_long_ones_and_cancelling_stops_those(start_server):
    server = start_server(*NO_WORK_LIMIT, "--threads", 1)
    long_calls = [
        server.stub.SampleGaussian.future(endless_draws()),
        server.stub.RunChains(endless_chains()),
    ]
    assert next(long_calls[1]).HasField("plan")
    wait_until(lambda: server.metric("couplet_requests_in_flight") == 2)
    for call in EVERY_RPC.values():
        call(server.stub)
    for call in long_calls:
        assert call.cancel()
    wait_until(lambda: server.metric("couplet_requests_total", code="CANCELLED") == 2)
    wait_until_idle(server)
    assert server.metric("couplet_queued_slices") == 0
