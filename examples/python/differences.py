"""Estimates E exp(Y) - E exp(X), for two normal laws, under several couplings.

For independent pairs, no coupling gets the variance below the squared 2-Wasserstein distance
between the laws of exp(X) and exp(Y), less the squared difference. Common random numbers reach that
floor. Antithetic and stratified draws get under it, because their pairs depend on each other.
"""

import couplet
import numpy as np
from numpy.typing import NDArray

PAIRS, REPEATS = 100, 1000
MEANS, STD_DEVS = np.array([0.0, 0.1]), np.array([0.3, 0.4])
p, q = (couplet.Normal(np.full(REPEATS, m), s) for m, s in zip(MEANS, STD_DEVS, strict=True))


def difference(pairs: couplet.Pairs) -> NDArray[np.float64]:
    return np.asarray(np.mean(np.exp(pairs.y) - np.exp(pairs.x), axis=1))


def mirrored_mean(client: couplet.Client, law: couplet.Normal) -> NDArray[np.float64]:
    """Averages draws and their mirror images. One seed gives both laws the same uniforms."""
    pairs = client.sample_univariate(law, law, PAIRS // 2, method="antithetic", seed=4)
    return np.asarray(np.mean(np.exp(pairs.x) + np.exp(pairs.y), axis=1) / 2)


with couplet.local() as client:
    draw = client.sample_univariate
    estimates = {
        "independent": difference(draw(p, q, PAIRS, method="independent", seed=1)),
        "common random": difference(draw(p, q, PAIRS, method="common_random", seed=2)),
        "antithetic": mirrored_mean(client, q) - mirrored_mean(client, p),
        "stratified": difference(
            draw(p, q, PAIRS, method="common_random", spacing="stratified", seed=3)
        ),
    }

# The covariance of the two lognormals when one normal drives both, which is the optimal transport.
expected = np.exp(MEANS + STD_DEVS**2 / 2)
covariance = np.outer(expected, expected) * np.expm1(np.outer(STD_DEVS, STD_DEVS))
floor = (covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]) / PAIRS

print(f"{'':18} {'mean':>7} {'variance':>9}")
print(f"{'Wasserstein floor':18} {expected[1] - expected[0]:7.4f} {floor:9.2e}")
for name, values in estimates.items():
    print(f"{name:18} {values.mean():7.4f} {values.var():9.2e}")
