"""Flags, start-up, health, reflection and the drain."""

import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from calls import (
    NO_WORK_LIMIT,
    Code,
    endless_chains,
    gaussian_request,
    hold_a_call,
    is_serving,
    refusal,
    send,
)
from protocol import ROOT, SERVICE, Stub, pb
from servers import PATIENCE_SECONDS, run_server, start_up_error, wait_until


def threads_of(server):
    return server.stub.GetServerInfo(pb.GetServerInfoRequest()).threads


def test_every_flag_has_a_variable_and_is_documented():
    usage = run_server("--help").stdout
    flags = set(re.findall(r"^ +(--[a-z-]+)", usage, re.MULTILINE)) - {"--version"}
    manual = (ROOT / "docs" / "operations.md").read_text()
    rows = re.findall(r"^\| (`--.*?) \|", manual, re.MULTILINE)
    assert flags == set(re.findall(r"--[a-z-]+", " ".join(rows)))
    variables = {"COUPLET_" + flag[2:].upper().replace("-", "_") for flag in flags}
    assert variables == set(re.findall(r"COUPLET_\w+", usage))


def test_a_flag_wins_over_its_variable_and_kubernetes_variables_are_ignored(start_server):
    injected = {"COUPLET_PORT": "tcp://127.0.0.1:1", "COUPLET_METRICS_PORT": "tcp://127.0.0.1:2"}
    env = {"COUPLET_THREADS": 3, "COUPLET_ALLOW_INSECURE": "false"} | injected
    assert threads_of(start_server(env=env)) == 3
    assert threads_of(start_server("--threads", 5, env=env)) == 5


def test_threads_follow_the_affinity_mask_and_workers_yield(start_server):
    mask = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(mask)})
    try:
        server = start_server("--worker-nice", 2)
    finally:
        os.sched_setaffinity(0, mask)
    assert threads_of(server) == 1
    tasks = os.listdir(f"/proc/{server.process.pid}/task")
    own = os.getpriority(os.PRIO_PROCESS, 0)
    lowered = [task for task in tasks if os.getpriority(os.PRIO_PROCESS, int(task)) != own]
    assert len(lowered) == (1 if own < 19 else 0)


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--threads", "0"),
        ("--threads", "2.5"),
        ("--threads", "two\nlines"),
        ("--max-work-seconds", "nan"),
        ("--max-reply-bytes", "-1"),
        ("--max-reply-bytes", "3Gi"),
        ("--max-request-bytes", "5 apples"),
        ("--backend", "tpu"),
        ("--listen", "50051"),
        ("--listen", "127.0.0.1:70000"),
        ("--metrics-listen", "::1:9464"),
        ("--allow-insecure", "perhaps"),
        ("--tls-key", "alone.key"),
        ("--tls-client-ca", "alone.crt"),
        ("--token-file", "no-such-file"),
    ],
)
def test_a_bad_setting_stops_start_up_with_one_line(flag, value):
    assert flag in start_up_error(f"{flag}={value}")
    variable = "COUPLET_" + flag[2:].upper().replace("-", "_")
    assert flag in start_up_error(env={variable: value})


def test_an_unknown_flag_or_instruction_set_stops_start_up():
    assert "--port" in start_up_error("--port", 1)
    assert "abacus" in start_up_error("--instruction-set", "abacus")


@pytest.mark.parametrize("flag", ["--listen", "--metrics-listen", "--health-listen"])
def test_a_taken_port_stops_start_up(server, flag):
    line = start_up_error(flag, server.address, code=1)
    assert f"{server.address} ({flag}): Address already in use" in line


def test_the_side_ports_can_be_off(start_server):
    server = start_server("--metrics-listen=off", "--health-listen=off", "--listen=localhost:0")
    assert server.metrics_address == server.health_address == "off"
    assert server.address.startswith("127.0.0.1:") and is_serving(server.channel())


def test_reflection_describes_the_service_but_not_on_the_probe_port(server):
    def reflect(address, request):
        path = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
        return b"".join(server.channel(address=address).stream_stream(path)(iter([request])))

    name = SERVICE.full_name.encode()
    list_services, file_containing_symbol = b"\x3a\x00", b"\x22" + bytes([len(name)]) + name
    assert name in reflect(server.address, list_services)
    assert b"SampleGaussianRequest" in reflect(server.address, file_containing_symbol)
    refusal(Code.UNIMPLEMENTED, reflect, server.health_address, list_services)
    probes = Stub(server.channel(address=server.health_address))
    refusal(Code.UNIMPLEMENTED, send, probes, gaussian_request())


def test_a_drain_finishes_open_calls_and_takes_no_new_ones(start_server):
    server = start_server("--drain-grace-seconds", 1000)
    probes = server.channel(address=server.health_address)
    assert is_serving(probes) and is_serving(probes, SERVICE.full_name)
    watch = server.channel().unary_stream("/grpc.health.v1.Health/Watch")(b"")
    assert next(watch) == b"\x08\x01"
    held = hold_a_call(server.stub)

    server.terminate()
    assert next(watch) == b"\x08\x02"
    wait_until(lambda: not is_serving(probes, SERVICE.full_name))
    assert not is_serving(probes) and server.metric("couplet_serving") == 0

    def new_calls_are_refused():
        call = Stub(server.channel()).SampleGaussian.future(gaussian_request())
        return call.code() == Code.UNAVAILABLE

    wait_until(new_calls_are_refused)
    assert held.finish()[-1].summary.replicates == 4
    # The watch is still open, and must not use up the grace period.
    assert server.process.wait(PATIENCE_SECONDS) == 0
    assert server.log("stopped")[0]["calls_cut_off"] == 0


def test_the_documented_retry_policy_loses_no_call_to_a_drain(start_server):
    manual = (ROOT / "docs" / "protocol.md").read_text()
    (config,) = re.findall(r"```json\n(.*?)```", manual, re.DOTALL)
    leaving, staying = start_server(), start_server()
    both = f"ipv4:{leaving.address},{staying.address}"
    stub = Stub(staying.channel(options=[("grpc.service_config", config)], address=both))

    def call_until_it_has_left():
        while leaving.process.poll() is None:
            send(stub, gaussian_request(), timeout=PATIENCE_SECONDS)

    with ThreadPoolExecutor(8) as threads:
        clients = [threads.submit(call_until_it_has_left) for _ in range(8)]
        try:
            wait_until(lambda: leaving.metric("couplet_requests_total", code="OK") > 50)
        finally:
            leaving.terminate()
    assert [client.exception() for client in clients] == [None] * 8


def test_calls_that_outlast_the_grace_period_can_be_retried(start_server):
    server = start_server(*NO_WORK_LIMIT, "--drain-grace-seconds", 0.2)
    waiting = hold_a_call(server.stub)
    working = server.stub.RunChains(endless_chains())
    next(working)
    server.terminate()
    refusal(Code.UNAVAILABLE, list, working)
    refusal(Code.UNAVAILABLE, list, waiting.call)
    assert server.process.wait(PATIENCE_SECONDS) == 0
    assert server.log("stopped")[0]["calls_cut_off"] == 2


def test_calls_are_taken_during_the_delay_and_a_second_signal_ends_it(start_server):
    server = start_server("--drain-delay-seconds", 1000)
    server.terminate()
    wait_until(lambda: not is_serving(server.channel()))
    send(server.stub, gaussian_request())
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait(PATIENCE_SECONDS) == 0


def test_an_old_connection_is_replaced_and_its_calls_go_on(start_server):
    server = start_server("--max-connection-age-seconds", 0.3)
    channel = server.channel()
    states = []
    channel.subscribe(states.append)
    held = hold_a_call(Stub(channel))
    ready, idle = grpc.ChannelConnectivity.READY, grpc.ChannelConnectivity.IDLE
    wait_until(lambda: ready in states and states[-1] == idle, "the connection to be retired")
    channel.unsubscribe(states.append)
    assert held.finish()[-1].summary.replicates == 4
