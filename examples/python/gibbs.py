"""Your own Gibbs sampler, made unbiased by batched coupled draws.

Failures are Poisson(rate * hours), each rate is Gamma(SHAPE, beta), and beta is Gamma(1, 1). Chain
X runs one step ahead of chain Y, and beta alone decides each one's next step.
"""

import itertools

import couplet
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

FAILURES = np.array([3, 0, 7, 12, 2])
HOURS = np.array([10.0, 4.0, 12.0, 9.0, 15.0])
SHAPE, START, REPLICATES = 2.0, 30.0, 4000
seeds = itertools.count()  # every call needs random numbers of its own


def rates_given(beta: Array) -> couplet.Gamma:
    return couplet.Gamma(np.tile(SHAPE + FAILURES, len(beta)), (beta[:, None] + HOURS).ravel())


def beta_given(rates: Array) -> couplet.Gamma:
    return couplet.Gamma(1 + SHAPE * len(HOURS), 1 + rates.reshape(-1, len(HOURS)).sum(axis=1))


def sweep(client: couplet.Client, x: Array, y: Array) -> tuple[Array, Array]:
    """One coupled step of every replicate, in two calls."""
    rates = client.sample_univariate(rates_given(x), rates_given(y), seed=next(seeds))
    beta = client.sample_univariate(beta_given(rates.x), beta_given(rates.y), seed=next(seeds))
    return beta.x[:, 0], beta.y[:, 0]


with couplet.local() as client:
    y = np.full(REPLICATES, START)
    x, _ = sweep(client, y, y)
    # With no burn-in, the estimate is X_1 plus X_t - Y_{t-1} for each later t until they meet.
    biased, estimates, apart = x.copy(), x.copy(), np.arange(REPLICATES)
    while len(apart):
        x, y = sweep(client, x, y)
        estimates[apart] += x - y
        apart, x, y = apart[x != y], x[x != y], y[x != y]

std_error = estimates.std(ddof=1) / np.sqrt(REPLICATES)
print(f"mean of beta after one step: {biased.mean():.3f}")
print(f"unbiased posterior mean:     {estimates.mean():.3f} +/- {std_error:.3f}")
