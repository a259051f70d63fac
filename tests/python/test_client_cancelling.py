"""A timeout or Ctrl-C ends the servers' work too."""

import signal
import subprocess
import sys

import pytest
from servers import wait_until

# None would end soon: the chains' steps are far too short, and a pair takes 2^22 rounds.
CHAINS = "client.run_chains(p, 256, lag=0, max_iterations=10**8, kernel=crawl, start=p)"
ONE_PAGE = "client.sample_gaussian(p, q, 1000, method='rejection')"
PAGES = "client.sample_gaussian(p, q, 100_000, method='rejection')"
SCRIPT = """
import couplet, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
p, q = (couplet.Gaussian([0] * 44, std_dev=scales * 22) for scales in ([1, 2], [2, 1]))
crawl = couplet.Kernel("random_walk", step_size=1e-12)
client = couplet.Client({addresses}, timeout={timeout})
try:
    {job}
except (KeyboardInterrupt, TimeoutError) as error:
    print(type(error).__name__, flush=True)
    input()  # the connection stays open, so only a cancellation can end the calls
"""


@pytest.fixture
def start_job(start_server):
    """Gives the client's process, and a function that sums a metric over its servers."""
    children = []

    def start(job, replicas, timeout=None):
        servers = [start_server("--max-work-seconds", "1e9") for _ in range(replicas)]
        addresses = [server.address for server in servers]
        command = [
            sys.executable,
            "-c",
            SCRIPT.format(addresses=addresses, timeout=timeout, job=job),
        ]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        children.append(subprocess.Popen(command, text=True, **pipes))
        return children[-1], lambda name: sum(server.metric(name) for server in servers)

    yield start
    for child in children:
        child.kill()
        child.communicate()


@pytest.mark.parametrize(
    ("job", "replicas"),
    [(CHAINS, 1), (CHAINS, 2), (ONE_PAGE, 1), (PAGES, 2)],
    ids=["chains", "spread chains", "one page", "pages"],
)
def test_ctrl_c_cancels_the_servers_work(start_job, job, replicas):
    child, total = start_job(job, replicas)
    if job == CHAINS:
        wait_until(lambda: total("couplet_requests_total") > 0, "the plan")
    else:
        wait_until(lambda: total("couplet_admitted_work_seconds") > 60, "the draws to start")
    wait_until(lambda: total("couplet_requests_in_flight") >= replicas)
    child.send_signal(signal.SIGINT)
    wait_until(lambda: total("couplet_requests_in_flight") == 0)
    assert child.stdout.readline() == "KeyboardInterrupt\n"


@pytest.mark.parametrize("job", [CHAINS, PAGES], ids=["chains", "pages"])
def test_the_timeout_covers_a_whole_job(start_job, job):
    child, total = start_job(job, replicas=1, timeout=0.3)
    assert child.stdout.readline() == "DeadlineExceededError\n"
    wait_until(lambda: total("couplet_requests_in_flight") == 0)
