"""What unbiasedness costs: variance times steps, over that of the same kernel as one long chain."""

import sys
from pathlib import Path

import jobs
from local_server import local_server

sys.path.insert(0, str(Path(__file__).resolve().parents[3] / "client/python/src"))

import couplet

BURN_IN, LENGTH = 1000, 10_000

if __name__ == "__main__":
    job = jobs.chains(*jobs.logistic(), "", 0, 0)
    target = couplet.Regression("logistic", job["design"], job["response"])
    with local_server() as server, couplet.Client(server.address) as client:
        tuned = client.run_chains(target, 20_000, estimate=couplet.Estimate(), seed=1)
        # After so long a burn-in the pairs have met, and each estimate is one chain's average.
        averaged = couplet.Estimate(burn_in=BURN_IN, length=BURN_IN + LENGTH - 1)
        long = client.run_chains(target, 3000, plan=tuned.plan, estimate=averaged, seed=2)
    ratios = tuned.means.var(0) * tuned.costs.mean() / (long.means.var(0) * LENGTH)
    print(f"variance times cost, over a long chain's: {ratios.mean():.2f} on average")
    print(f"and {ratios.max():.2f} for the worst coefficient")
