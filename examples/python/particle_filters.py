"""Coupled resampling lowers the variance of a difference of log likelihoods.

Two bootstrap filters with nearby parameters share their noise. Independent resampling soon pairs
each particle with a stranger; coupled resampling keeps most pairs together.
"""

import couplet
import numpy as np
from numpy.typing import NDArray

STEPS, PARTICLES, REPEATS = 25, 128, 200
PERSISTENCE = np.array([0.80, 0.81])  # state' = persistence * state + noise; data = state + noise

rng = np.random.default_rng(0)
truth = np.zeros(STEPS + 1)
for t in range(STEPS):
    truth[t + 1] = PERSISTENCE[0] * truth[t] + rng.normal()
data = truth[1:] + rng.normal(size=STEPS)


def likelihood_differences(client: couplet.Client, coupled: bool) -> NDArray[np.float64]:
    """Runs every repeat of both filters as one batch."""
    states = np.zeros((2, REPEATS, PARTICLES))
    log_likelihoods = np.zeros((2, REPEATS))
    for step, observed in enumerate(data):
        states = PERSISTENCE[:, None, None] * states + rng.normal(size=(REPEATS, PARTICLES))
        weights = np.exp(-((observed - states) ** 2) / 2)
        log_likelihoods += np.log(weights.mean(axis=2))
        first = client.resample(weights[0], weights[1], seed=step)
        second = first if coupled else client.resample(weights[0], weights[1], seed=STEPS + step)
        states = np.take_along_axis(states, np.stack([first.x, second.y]), axis=2)
    return np.diff(log_likelihoods, axis=0).ravel()


with couplet.local() as client:
    differences = {
        "independent": likelihood_differences(client, coupled=False),
        "coupled": likelihood_differences(client, coupled=True),
    }
for name, values in differences.items():
    print(f"{name:12} mean difference {values.mean():7.4f}, variance {values.var():.5f}")
